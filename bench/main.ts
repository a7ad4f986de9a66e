import { mkdtempSync, rmSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { note, print, table } from "../src/cli/terminal.ts";
import { generatorCases } from "./generator.ts";
import { measure } from "./measure.ts";

/** `npm run bench`. Given words, it runs only the cases whose titles have them. It fails if a limit is missed. */
export async function runBenchmarks(words: readonly string[]): Promise<number> {
  const folder = mkdtempSync(join(tmpdir(), "homeport-bench-"));
  try {
    const outcomes = [];
    for (const one of generatorCases(folder).filter(({ title }) => words.every((word) => title.includes(word)))) {
      note(`Timing ${one.title}…`);
      outcomes.push(await measure(one));
    }
    print(`Node ${process.versions.node}, ${cpus().length} × ${cpus()[0]?.model}`);
    print(table([["CASE", "MEDIAN", "LIMIT", ""], ...outcomes.map(({ row }) => row)]));
    return outcomes.every(({ isMet }) => isMet) ? 0 : 1;
  } finally {
    rmSync(folder, { recursive: true });
  }
}
