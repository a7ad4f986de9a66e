import type { Container } from "../../command/parsers/docker.ts";
import { mapValues } from "../../core/data.ts";
import { HomeportError } from "../../core/problem.ts";
import type { Engine } from "../docker/engine.ts";
import { refusalOf } from "../docker/errors.ts";
import { contentOf } from "../files/prepare.ts";
import { isUpAndHealthy } from "../health/probe.ts";
import type { TrackedDeploy } from "./current-run.ts";
import { deliverFiles } from "./delivery.ts";
import { needsComposeToStart } from "./hooks.ts";
import { inputFor, type ServiceWithFiles } from "./service-file.ts";

type LiveFiles = Readonly<Record<string, string>>;

/** Starts the containers that are not up and healthy. Returns them all, each with the restarts that it now has. */
export async function startWhatIsDown(
  engine: Engine,
  containers: readonly Container[],
  entry: ServiceWithFiles,
  live: LiveFiles,
  tracked: TrackedDeploy,
  whileAllAreDown: (container: Container) => Promise<void>,
): Promise<Container[]> {
  const { unit } = entry;
  const areUp = await Promise.all(containers.map((container) => isUpAndHealthy(engine, container)));
  const down = containers.filter((_, index) => !areUp[index]);
  const fresh = down.filter(({ State }) => State.Status === "created");
  const ailing = down.filter(({ State }) => State.Status !== "created" && State.Status !== "exited");
  const deliver = (): Promise<unknown> =>
    Promise.all(fresh.map((container) => deliverFiles(engine, container, unit, live)));

  tracked.hasStartedContainer ||= down.length > 0;
  await engine.docker.stopContainers(ailing);
  if (down[0] && down.length === containers.length) await whileAllAreDown(down[0]);
  if (down.length > 0 && needsComposeToStart(unit)) {
    // Compose writes the files again as it starts, with its own owner and mode. Ours then put those right.
    const contents = { ...mapValues(unit.files, (file) => contentOf(file, unit.values)), ...live };
    await engine.compose.start(inputFor([{ ...entry, contents }]), unit.name);
    await deliver();
  } else if (down.length > 0) {
    await deliver();
    await startContainers(engine, unit.name, down);
  }
  return containers.map((container) => (down.includes(container) ? { ...container, RestartCount: 0 } : container));
}

export async function startContainers(engine: Engine, name: string, containers: readonly Container[]): Promise<void> {
  const refused = await refusalOf(engine.docker.startContainers(containers));
  if (!refused) return;
  throw new HomeportError({
    message: `${name} could not be started`,
    hint: refused.stderr.split("\n")[0]?.replace("Error response from daemon: ", ""),
  });
}
