import type { ContainerRunOptions } from "../../../generated/clients/docker.ts";
import type { Output, RunOptions } from "../../command/execute.ts";
import type { Engine } from "../docker/engine.ts";
import { newScratchName, removeScratchContainers, SCRATCH_LABEL } from "./scratch.ts";

const FOREVER = String(2 ** 31 - 1);

type Settings = Pick<ContainerRunOptions, "mount" | "network" | "hostname" | "tmpfs">;

/** A scratch container that waits, so that each command in it starts at once. */
export class Helper {
  private constructor(
    private readonly engine: Engine,
    private readonly name: string,
  ) {}

  static async start(engine: Engine, project: string, image: string, settings: Settings): Promise<Helper> {
    const helper = new Helper(engine, newScratchName());
    const run = engine.docker.container.run({
      ...scratchSettings(project, helper.name),
      ...settings,
      image,
      detach: true,
      entrypoint: "sleep",
      args: [FOREVER],
    });
    await engine.run(run).catch(async (error) => {
      await helper.remove();
      throw error;
    });
    return helper;
  }

  /** The command line that runs a shell script in it. More words become the script's arguments. */
  commandFor(script: string): string[] {
    return ["docker", ...this.#exec(script, true).toArguments()];
  }

  run(script: string, options: RunOptions = {}): Promise<Output> {
    return this.engine.run(this.#exec(script, options.stdin !== undefined), options);
  }

  /** Its anonymous volumes go with it. */
  remove(): Promise<void> {
    return removeScratchContainers(this.engine, [this.name]);
  }

  #exec(script: string, interactive: boolean) {
    const { name: container } = this;
    return this.engine.docker.container.exec({ container, interactive, command: "sh", args: ["-ec", script, "sh"] });
  }
}

export function scratchSettings(project: string, name: string): Omit<ContainerRunOptions, "image"> {
  return {
    name,
    label: { [SCRATCH_LABEL]: project },
    user: "0:0",
    network: "none",
    pull: "never",
    logDriver: "none",
    noHealthcheck: true,
    // SELinux would keep it from folders that are labelled for a service.
    securityOpt: "label=disable",
  };
}
