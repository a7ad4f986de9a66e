// Follows a guide of the manual as a reader would: it writes each file that the guide lists, and runs each command.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { Deployment } from "./deployment.ts";
import { HOMEPORT, run } from "./run.ts";
import { ROOT, writeFiles } from "./scratch.ts";

/** Stands for lines, or for a part of one, that the guide leaves out. */
const GAP = "…";
/** Durations, times, sizes and ids differ from run to run. So do the widths of columns. */
const steady = (line) =>
  line
    .replace(/\b[0-9a-f]{8,}\b|\d+(\.\d+)? ?(ms|s|bytes|B|kB|KB|MB|GB)\b|\d{4}-?\d\d-?\d\d[T ][\d:.]+Z?/g, "#")
    .replace(/\s+/g, " ")
    .trim();

/** A project with no state and no passphrase of its own, whose Compose projects are cleared away when the test ends. */
export function readersProject(names, env = {}) {
  const own = { PULUMI_BACKEND_URL: undefined, PULUMI_CONFIG_PASSPHRASE: undefined, ...env };
  const stacks = names.map((name) => new Deployment(name, { compose: "5.6", env: own }));
  onTestFinished(() => Promise.all(stacks.map((stack) => stack.discard())));
  return stacks[0];
}

/** `replacing` maps what the guide says to what the lab has, such as a port. `before` is called ahead of each command. */
export async function follow(guide, { folder, env }, { replacing = {}, before } = {}) {
  const written = readFileSync(join(ROOT, "docs/guides", guide), "utf8");
  const page = Object.entries(replacing).reduce((text, [from, to]) => text.replaceAll(from, to), written);
  let commands = 0;
  for (const [, language, text] of page.matchAll(/^```(\w+)\n(.*?)^```/gms)) {
    const [, path] = /^(?:\/\/|#) (\S+\.\w+)\n/.exec(text) ?? [];
    if (path) writeFiles(folder, { [path]: text });
    for (const step of language === "console" ? text.split(/^\$ /m).slice(1) : []) {
      const [command, ...shown] = step.trimEnd().split("\n");
      await before?.(command);
      await runAndCompare(command, shown, { cwd: folder, env: { ...env, NO_COLOR: "1" } });
      commands++;
    }
  }
  expect(commands).toBeGreaterThan(0);
}

async function runAndCompare(command, shown, options) {
  const prelude = `homeport() { ${HOMEPORT.map((word) => `'${word}'`).join(" ")} "$@"; }; npx() { "$@"; }; set -o pipefail`;
  const tools = `vitest() { node '${ROOT}node_modules/vitest/vitest.mjs' "$@" --no-cache; }`;
  const { exitCode, all } = await run(["bash", "-c", `${prelude}; ${tools}\n${command}`], options);
  const transcript = `$ ${command}\n${all}\n`;
  const shouldFail = shown.some((line) => line.startsWith("error:"));
  expect(exitCode !== 0, transcript).toBe(shouldFail);
  // Services start side by side, so the order of lines is not compared.
  const printed = all.split("\n").map(steady);
  const isPrinted = (line) => printed.some((one) => matches(one, steady(line)));
  expect
    .soft(
      shown.filter((line) => line && !isPrinted(line)),
      transcript,
    )
    .toEqual([]);
}

function matches(printed, shown) {
  const parts = shown.split(GAP).map((part) => part.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"));
  return new RegExp(`^${parts.join(".*")}$`).test(printed);
}
