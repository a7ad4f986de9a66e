// Compressing and sending files is much slower than reading them. So while their service is paused, they are only packed onto
// the engine's own disk.

import { shellCommand } from "../../core/shell.ts";
import { shellScript } from "../../core/shell-script.ts";
import type { Sink } from "../../core/streams.ts";
import type { Engine } from "../docker/engine.ts";
import type { DataPlace } from "./files.ts";
import { parseUsage, usageCommand } from "./files.ts";
import { Helper } from "./helper.ts";
import { skipping } from "./patterns.ts";
import { SCRATCH_MOUNT } from "./scratch.ts";
import { parseSurvey, type Survey, surveyCommand } from "./survey.ts";
import type { VolumeTools } from "./tools.ts";

const PACK = shellScript("scripts/spool.sh", import.meta.url);
const SPOOL = "/spool";
/** The services that share the disk must not run out of room. */
const MARGIN = 2;

export class Spool {
  private constructor(
    private readonly helper: Helper,
    private readonly places: readonly DataPlace[],
  ) {}

  /** Nothing, if the engine's disk has no room for it. */
  static async open(engine: Engine, tools: VolumeTools, places: readonly DataPlace[]): Promise<Spool | undefined> {
    const sources = places.map(({ name }, index) => ({
      source: name,
      target: `/${index}${SCRATCH_MOUNT}`,
      readOnly: true,
    }));
    const mounts = [...sources, { target: SPOOL }];
    const spool = new Spool(await Helper.start(engine, tools.project, tools.image, { mounts }), places);
    const hasRoom = await spool.#hasRoom().catch(() => false);
    if (!hasRoom) await spool.close();
    return hasRoom ? spool : undefined;
  }

  async fill(signal: AbortSignal): Promise<void> {
    const entry = SCRATCH_MOUNT.slice(1);
    for (const [index, { name, excluded }] of this.places.entries()) {
      const command = shellCommand(PACK, `${SPOOL}/${index}`, `/${index}`, entry, ...skipping(entry, excluded));
      await this.helper.run(`the files of ${name} to be packed`, command, { signal });
    }
  }

  /** The tar that `VolumeFiles` would have given when it was filled. */
  async archive(name: string, sink: Sink): Promise<void> {
    await this.helper.run(`the archive of ${name}`, ["cat", `${SPOOL}/${this.#indexOf(name)}`], sink);
  }

  async survey(name: string): Promise<Survey> {
    const index = this.#indexOf(name);
    const command = surveyCommand(`/${index}${SCRATCH_MOUNT}`, this.places[index]?.excluded);
    return parseSurvey((await this.helper.run(`the list of the files of ${name}`, command)).stdout, name);
  }

  close(): Promise<void> {
    return this.helper.remove();
  }

  #indexOf(name: string): number {
    return this.places.findIndex((place) => place.name === name);
  }

  async #hasRoom(): Promise<boolean> {
    let needed = 0;
    for (const [index, { name, excluded }] of this.places.entries()) {
      const command = usageCommand(`/${index}${SCRATCH_MOUNT}`, excluded, SPOOL);
      const { used, free } = parseUsage((await this.helper.run(`the size of ${name}`, command)).stdout, name);
      needed += used * MARGIN;
      if (needed >= free) return false;
    }
    return true;
  }
}
