import { dirname, resolve } from "node:path";
import { unique } from "../../core/data.ts";
import { readGates } from "../../quality/limits.ts";
import { judge } from "../../quality/verdicts.ts";
import { paint, print, printJson, table } from "../terminal.ts";

export async function run({ config = "quality-gate.yml", json }: { config?: string; json?: boolean }): Promise<number> {
  const file = resolve(config);
  const verdicts = await judge(readGates(file), dirname(file));
  if (json) printJson(verdicts);
  else {
    const rows = verdicts.map(({ gate, limit, found = "-", passed }) => [
      gate,
      limit,
      found,
      passed ? paint("green", "pass") : paint("red", "MISS"),
    ]);
    print(table([["MEASURE", "LIMIT", "FOUND", "RESULT"], ...rows]));
    const details = unique(verdicts.flatMap(({ gate, details }) => details.map((detail) => `${gate}: ${detail}`)));
    if (details.length > 0) print(`\n${details.join("\n")}`);
  }
  return verdicts.every(({ passed }) => passed) ? 0 : 1;
}
