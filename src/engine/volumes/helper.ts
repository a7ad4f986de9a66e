import type { Output } from "../../command/execute.ts";
import type { ContainerSettings, Streams } from "../docker/api.ts";
import type { Engine } from "../docker/engine.ts";
import { ensureImage } from "../docker/images.ts";
import { LENGTHY } from "../docker/limits.ts";
import { newScratchName, removeScratchContainers, SCRATCH_LABEL } from "./scratch.ts";

export const WAIT_FOREVER = ["sleep", String(2 ** 31 - 1)];

type Settings = Pick<ContainerSettings, "mounts" | "network" | "hostname" | "tmpfs">;

interface RunOptions extends Streams {
  readonly silence?: number;
}

/** A scratch container that waits, so that each command in it starts at once. */
export class Helper {
  private constructor(
    private readonly engine: Engine,
    private readonly name: string,
  ) {}

  static async start(engine: Engine, project: string, image: string, settings: Settings): Promise<Helper> {
    // A clean-up may have removed it since the last one ended.
    await ensureImage(engine, image);
    const helper = new Helper(engine, newScratchName());
    const all = { ...scratchSettings(project, helper.name), ...settings, image, command: WAIT_FOREVER };
    await engine.docker.createAndStartContainer(all).catch(async (error) => {
      await helper.remove();
      throw error;
    });
    return helper;
  }

  /** Runs a command in it. `title` follows "waiting for". */
  run(title: string, command: readonly string[], { silence = LENGTHY, ...streams }: RunOptions = {}): Promise<Output> {
    return this.engine.docker.exec(this.name, { command }, { ...streams, title, silence, workOf: "command" });
  }

  /** Its anonymous volumes go with it. */
  remove(): Promise<void> {
    return removeScratchContainers(this.engine, [this.name]);
  }
}

export function scratchSettings(project: string, name: string): Pick<ContainerSettings, "name" | "labels" | "user"> {
  return { name, labels: { [SCRATCH_LABEL]: project }, user: "0:0" };
}
