import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { displayPath, HomeportError } from "../../core/problem.ts";
import { readText, writeText } from "../../core/text-file.ts";
import { RENDERED_HEADER, renderPlan } from "../../stack/render.ts";
import { Target } from "../target.ts";
import { print } from "../terminal.ts";

export async function run(stack: string | undefined, options: { out: string }): Promise<undefined> {
  const target = Target.resolve(stack);
  const out = resolve(options.out);
  const files = renderPlan(await target.plan(), { project: target.folder, out });

  const compose = join(out, "compose.yaml");
  const isOurs = existsSync(compose) && readText(compose).startsWith(RENDERED_HEADER);
  const inTheWay = isOurs ? undefined : [...files.keys()].map((path) => join(out, path)).findLast(existsSync);
  if (inTheWay)
    throw new HomeportError({
      message: "homeport did not write this file, and will not replace it",
      place: { file: inTheWay },
      hint: "Render into another folder.",
    });

  // compose.yaml first: it is what marks the folder as ours if this is interrupted.
  for (const [path, { text, mode }] of [...files].reverse()) {
    writeText(join(out, path), text, mode);
    print(displayPath(join(out, path)));
  }
}
