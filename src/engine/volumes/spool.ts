// Compressing and sending files is much slower than reading them. So while their service is paused, they are only packed onto
// the engine's own disk.

import type { Sink } from "../../core/streams.ts";
import type { Engine } from "../docker/engine.ts";
import type { DataPlace } from "./files.ts";
import { packing } from "./files.ts";
import { Helper } from "./helper.ts";
import { skipping } from "./patterns.ts";
import { SCRATCH_MOUNT } from "./scratch.ts";
import type { VolumeTools } from "./tools.ts";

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
    const scripts = this.places.map(
      ({ excluded }, index) => `(${packing(`/${index}`, SCRATCH_MOUNT.slice(1), excluded)}) > ${SPOOL}/${index}`,
    );
    await this.helper.run("the files to be packed", scripts.join("\n"), { signal });
  }

  /** The tar that `VolumeFiles` would have given when it was filled. */
  async archive(name: string, sink: Sink): Promise<void> {
    await this.helper.run(
      `the archive of ${name}`,
      `cat ${SPOOL}/${this.places.findIndex((place) => place.name === name)}`,
      sink,
    );
  }

  close(): Promise<void> {
    return this.helper.remove();
  }

  async #hasRoom(): Promise<boolean> {
    const listings = this.places.map(({ excluded }, index) => {
      const root = `/${index}${SCRATCH_MOUNT}`;
      return `find ${root} ${skipping(root, excluded)} -print0`;
    });
    const { stdout } = await this.helper.run(
      "the size of the files",
      `df -Pk ${SPOOL} | awk 'END { print $(NF - 2) }'
{ ${listings.join("; ")}; } | xargs -0r stat -c %b | awk '{ sum += $1 } END { printf "%.0f", sum / 2 }'`,
    );
    const [free = 0, used = 0] = stdout.split("\n").map(Number);
    return used * MARGIN < free;
  }
}
