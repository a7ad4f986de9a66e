import { join, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { once } from "../../core/data.ts";
import { packageFolder } from "../../core/package-folder.ts";
import type { Place } from "../../core/problem.ts";

const ownFolders = once(() =>
  ["dist", "src", "generated", "contributors"].map((name) => join(packageFolder(), name, sep)),
);
const FRAME = /^\s+at (?:.*? \()?(?:async )?(.+?):(\d+):\d+\)?$/gm;

/** Remembers the line of the user's code that made a call. Working that line out is slow, so it waits until asked. */
export class CallSite {
  readonly #trace: { readonly stack?: string };

  constructor(
    private readonly contributor?: string,
    private readonly outer?: CallSite,
    trace: { readonly stack?: string } = new Error(),
  ) {
    this.#trace = trace;
  }

  /** A site for a call made now, inside this one. */
  inner(): CallSite {
    return new CallSite(this.contributor, this);
  }

  get isInContributor(): boolean {
    return this.contributor !== undefined;
  }

  get place(): Place {
    for (const [, location = "", line] of (this.#trace.stack ?? "").matchAll(FRAME)) {
      const file = location.startsWith("file:") ? fileURLToPath(location) : location;
      const isForeign = file.startsWith("node:") || file.includes(`${sep}node_modules${sep}`);
      if (!isForeign && !ownFolders().some((folder) => file.startsWith(folder))) {
        return { file, line: Number(line), contributor: this.contributor };
      }
    }
    return { ...this.outer?.place, contributor: this.contributor };
  }
}
