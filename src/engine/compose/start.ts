import type { Container } from "../../command/parsers/docker.ts";
import { mapValues } from "../../core/data.ts";
import { HomeportError } from "../../core/problem.ts";
import type { Engine } from "../docker/engine.ts";
import { contentOf } from "../files/prepare.ts";
import { isUpAndHealthy } from "../health/probe.ts";
import type { TrackedDeploy } from "./current-run.ts";
import { deliverFiles } from "./delivery.ts";
import { needsComposeToStart } from "./hooks.ts";
import { runCompose } from "./project.ts";
import { inputFor, type ServiceWithFiles } from "./service-file.ts";

type LiveFiles = Readonly<Record<string, string>>;

/** Starts the containers that are not up and healthy. Returns them all, each with the restarts that it now has. */
export async function startWhatIsDown(
  engine: Engine,
  containers: readonly Container[],
  entry: ServiceWithFiles,
  live: LiveFiles,
  tracked: TrackedDeploy,
): Promise<Container[]> {
  const { unit } = entry;
  const areUp = await Promise.all(containers.map((container) => isUpAndHealthy(engine, container)));
  const down = containers.filter((_, index) => !areUp[index]);
  const fresh = down.filter(({ State }) => State.Status === "created");
  const ailing = down.filter(({ State }) => State.Status !== "created" && State.Status !== "exited");
  const deliver = (): Promise<unknown> =>
    Promise.all(fresh.map((container) => deliverFiles(engine, container, unit, live)));

  tracked.hasStartedContainer ||= down.length > 0;
  if (ailing.length > 0) {
    await engine.runOnExisting(engine.docker.container.stop({ containers: ailing.map(({ Id }) => Id) }));
  }
  if (down.length > 0 && needsComposeToStart(unit)) {
    // Compose writes the files again as it starts, with its own owner and mode. Ours then put those right.
    const contents = { ...mapValues(unit.files, (file) => contentOf(file, unit.values)), ...live };
    const up = engine.compose.up({
      services: unit.name,
      detach: true,
      noDeps: true,
      noRecreate: true,
      pull: "never",
    });
    await runCompose(engine, inputFor([{ ...entry, contents }]), up);
    await deliver();
  } else if (down.length > 0) {
    await deliver();
    await startContainers(engine, unit.name, down);
  }
  return containers.map((container) => (down.includes(container) ? { ...container, RestartCount: 0 } : container));
}

export async function startContainers(engine: Engine, name: string, containers: readonly Container[]): Promise<void> {
  const haveStarted = await Promise.all(containers.map(({ Id }) => engine.socket.startContainer(Id)));
  const left = containers.filter((_, index) => !haveStarted[index]);
  if (left.length === 0) return;
  const started = await engine.docker.container.start({ containers: left.map(({ Id }) => Id) }).run();
  if (started.ok) return;
  engine.assertReachable(started.error);
  const said = started.error.kind === "exit" ? started.error.stderr.split("\n")[0] : started.error.message;
  throw new HomeportError({
    message: `${name} could not be started`,
    hint: said?.replace("Error response from daemon: ", ""),
  });
}
