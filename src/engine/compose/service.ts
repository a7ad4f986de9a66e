import type { Container } from "../../command/parsers/docker.ts";
import { mapValues } from "../../core/data.ts";
import { HomeportError } from "../../core/problem.ts";
import type { Engine } from "../engine.ts";
import { contentOf } from "../files/prepare.ts";
import { gate } from "../gate/gate.ts";
import { reportingProgress } from "../gate/progress.ts";
import { lastLogLines } from "../gate/report.ts";
import { retirePredecessors } from "../rivals.ts";
import type { ServiceUnit } from "../units.ts";
import { type Creation, containerCreator } from "./create.ts";
import {
  deliverFiles,
  hasCurrentFiles,
  hasPinnedLiveFiles,
  mountedPaths,
  readLiveFiles,
  stageFiles,
  stagingVolume,
} from "./delivery.ts";
import { needsComposeToStart, runPreStop } from "./hooks.ts";
import { runCompose } from "./project.ts";
import { type Entry, inputFor } from "./service-file.ts";

type LiveFiles = Readonly<Record<string, string>>;

/** What has changed outside a service's settings, where Compose would not see it. */
export interface Staleness {
  readonly rebuild?: boolean;
  readonly recreate?: boolean;
  readonly restart?: boolean;
}

/** Deploys and removes services and jobs on one engine. */
export class Services {
  readonly #create: (creation: Creation) => Promise<void>;
  readonly #jobs = new Set<string>();

  constructor(
    private readonly engine: Engine,
    private readonly onProgress: (line: string) => void = () => {},
  ) {
    this.#create = containerCreator(engine);
  }

  /**
   * Brings a service to what the unit says from whatever is there, and returns its containers once they pass the gate.
   * A container that is already right is kept, which is what makes adoption and a second attempt safe.
   */
  async deploy(unit: ServiceUnit, { rebuild, recreate = false, restart }: Staleness = {}): Promise<Container[]> {
    const { engine } = this;
    if (unit.kind === "job") this.#jobs.add(unit.name);
    const [existing] = await Promise.all([engine.containersOf(unit.project, unit.name), engine.composeVersion()]);
    if (rebuild || existing.length === 0) await this.build(unit);
    const [live, fitness] = await Promise.all([
      readLiveFiles(engine, existing[0], unit),
      Promise.all(existing.map((container) => this.#canBeKept(container, unit))),
    ]);
    const staged = await stageFiles(engine, unit);
    await retirePredecessors(engine, unit, this.#jobs);
    await this.#create({ unit, existing, staged, force: recreate || fitness.includes(false) });

    if (restart && existing.length > 0) {
      await engine.runOnExisting(engine.docker.container.stop({ containers: existing.map(({ Id }) => Id) }));
    }

    const containers = await engine.containersOf(unit.project, unit.name);
    const pending = containers.filter(
      ({ State }) => !(unit.kind === "job" && State.Status === "exited" && State.ExitCode === 0),
    );
    const gated = await this.#start(pending, { unit, staged }, live);
    const outcomes = await Promise.allSettled(
      gated.map((container) =>
        reportingProgress(
          unit,
          () => lastLogLines(engine, container.Id, 1),
          this.onProgress,
          gate(engine, unit, container),
        ),
      ),
    );
    for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
    return containers;
  }

  /** Builds its image, if that is built. */
  async build(unit: ServiceUnit): Promise<void> {
    const { engine } = this;
    if (!unit.spec.build) return;
    await runCompose(engine, inputFor([{ unit, staged: {} }]), engine.compose.build({ services: unit.name }));
  }

  /** Removes its containers. Volumes stay, anonymous ones too, except a job's. */
  async remove(unit: ServiceUnit): Promise<void> {
    const { engine } = this;
    const all = await engine.containersOf(unit.project, unit.name);
    const containers = all.map(({ Id }) => Id);
    if (containers.length > 0) {
      await Promise.all(all.map((container) => runPreStop(engine, container, unit)));
      await engine.runOnExisting(engine.docker.container.stop({ containers }));
      await engine.runOnExisting(engine.docker.container.rm({ containers, volumes: unit.kind === "job" }));
    }
    if (Object.keys(unit.files).length > 0) {
      await engine.run(engine.docker.volume.rm({ volumes: stagingVolume(unit), force: true }));
    }
  }

  /** Judges what Compose cannot see: files, and networks that were removed or replaced. */
  async #canBeKept(container: Container, unit: ServiceUnit): Promise<boolean> {
    const { Status } = container.State;
    if (Status === "dead" || hasPinnedLiveFiles(container, unit) || missingNetwork(container, unit)) return false;
    if (Status === "created") return mountedPaths(unit).length === 0;
    if (Status === "exited" && unit.kind === "service") {
      const networks = new Set((await this.engine.networks()).map(({ Id }) => Id));
      const attachments = Object.values(container.NetworkSettings.Networks ?? {});
      if (attachments.some(({ NetworkID }) => NetworkID && !networks.has(NetworkID))) return false;
    }
    return hasCurrentFiles(this.engine, container, unit);
  }

  /** Starts the containers that are not up and well. Returns them all, each with the restarts that it now has. */
  async #start(containers: readonly Container[], entry: Entry, live: LiveFiles): Promise<Container[]> {
    const { engine } = this;
    const { unit } = entry;
    const down = containers.filter(({ State }) => State.Status !== "running" || State.Health?.Status === "unhealthy");
    const fresh = down.filter(({ State }) => State.Status === "created");
    const ailing = down.filter(({ State }) => State.Status !== "created" && State.Status !== "exited");
    const deliver = (): Promise<unknown> =>
      Promise.all(fresh.map((container) => deliverFiles(engine, container, unit, live)));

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
}

async function startContainers(engine: Engine, name: string, containers: readonly Container[]): Promise<void> {
  const started = await engine.docker.container.start({ containers: containers.map(({ Id }) => Id) }).run();
  if (started.ok) return;
  engine.assertReachable(started.error);
  const said = started.error.kind === "exit" ? started.error.stderr.split("\n")[0] : started.error.message;
  throw new HomeportError({
    message: `${name} could not be started`,
    hint: said?.replace("Error response from daemon: ", ""),
  });
}

/** A network of the unit's that the container is not on. */
export function missingNetwork({ NetworkSettings }: Container, { networks }: ServiceUnit): string | undefined {
  return Object.values(networks).find((name) => !Object.hasOwn(NetworkSettings.Networks ?? {}, name));
}
