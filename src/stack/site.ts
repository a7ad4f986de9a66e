import { sep } from "node:path";
import { fileURLToPath } from "node:url";
import type { Place } from "../core/problem.ts";

const PACKAGE = fileURLToPath(new URL("../..", import.meta.url));
const OWN_FOLDERS = ["src", "generated", "contributors"].map((folder) => PACKAGE + folder + sep);
const FRAME = /^\s+at (?:.*? \()?(?:async )?(.+?):(\d+):\d+\)?$/gm;

/** Remembers the line of the user's code that made a call. Working that line out is slow, so it waits until asked. */
export class Site {
  readonly #trace: { readonly stack?: string };

  constructor(
    private readonly contributor?: string,
    private readonly outer?: Site,
    trace: { readonly stack?: string } = new Error(),
  ) {
    this.#trace = trace;
  }

  /** A site for a call made now, inside this one. */
  inner(): Site {
    return new Site(this.contributor, this);
  }

  get place(): Place {
    for (const [, location = "", line] of (this.#trace.stack ?? "").matchAll(FRAME)) {
      const file = location.startsWith("file:") ? fileURLToPath(location) : location;
      const isForeign = file.startsWith("node:") || file.includes(`${sep}node_modules${sep}`);
      if (!isForeign && !OWN_FOLDERS.some((folder) => file.startsWith(folder))) {
        return { file, line: Number(line), contributor: this.contributor };
      }
    }
    return { ...this.outer?.place, contributor: this.contributor };
  }
}
