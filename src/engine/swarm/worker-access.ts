import type { Readable } from "node:stream";
import { shellCommand } from "../../core/shell.ts";
import { shellScript } from "../../core/shell-script.ts";
import { printedBy, type Sink } from "../../core/streams.ts";
import type { Plan } from "../../stack/plan/plan.ts";
import { writerOf } from "../../stack/plan/relations.ts";
import type { ServiceUnit } from "../units.ts";
import { serviceUnit } from "../units.ts";
import type { VolumeAccess } from "../volumes/access.ts";
import { SCRATCH_MOUNT } from "../volumes/scratch.ts";
import { missingTasks } from "./tasks.ts";
import type { WorkerJobs } from "./worker-jobs.ts";

const READ_FILES = shellScript("scripts/read-files.sh", import.meta.url);

/** For a volume on a worker. */
export class WorkerAccess implements VolumeAccess {
  readonly #service: string;

  constructor(
    private readonly jobs: WorkerJobs,
    private readonly plan: Plan,
    private readonly key: string,
    private readonly values: Readonly<Record<string, string>>,
  ) {
    this.#service = writerOf(plan, key)?.[0] ?? "";
  }

  /** On a node that is down there are none, or no preview could show that it is. */
  async read(files: readonly string[]): Promise<string[]> {
    const { jobs } = this;
    if (await jobs.outage()) return [];
    const command = (): string[] => shellCommand(READ_FILES, SCRATCH_MOUNT, ...files);
    const mounts = { [SCRATCH_MOUNT]: jobs.volume.name };
    const all = await printedBy((stdout) => jobs.transfer({ command, mounts, streams: { stdout } }));
    return all
      .split("\0")
      .slice(0, -1)
      .map((content) => content.trim());
  }

  async canDump(): Promise<boolean> {
    const { backup } = this.plan.volumes[this.key] ?? {};
    const service = await this.jobs.services.manager.service(this.plan.project, this.#service);
    const isUp = service?.Spec.Mode.Replicated?.Replicas && !missingTasks(service);
    return backup !== false && Boolean(backup?.fromJob && isUp);
  }

  dump(command: readonly string[], sink: Sink): Promise<void> {
    return this.jobs.pipe(this.#secondContainer(), command, sink);
  }

  load(command: readonly string[], stdin: Readable, signal: AbortSignal): Promise<void> {
    return this.jobs.pipe(this.#secondContainer(), command, { stdin, signal });
  }

  /** Like the service's own, but it answers to none of its names and has none of its ports. */
  #secondContainer(): ServiceUnit {
    const unit = serviceUnit(this.plan, this.#service, this.values);
    return { ...unit, name: `dump-${this.jobs.suffix}`, spec: { ...unit.spec, ports: undefined } };
  }
}
