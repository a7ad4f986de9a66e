import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./scratch.ts";

/** A page's TypeScript examples, by file name. One that starts with a path in a comment has that path. */
export function examplesOf(page) {
  const blocks = [...readFileSync(join(ROOT, page), "utf8").matchAll(/^```ts\n(.*?)^```/gms)];
  return Object.fromEntries(
    blocks.map(([, code], index) => [
      /^\/\/ (\S+\.ts)\n/.exec(code)?.[1] ?? `${page.replace(/\W/g, "-")}-${index}.ts`,
      code,
    ]),
  );
}
