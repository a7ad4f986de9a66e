import { join } from "node:path";
import { execa } from "execa";
import { ROOT } from "./scratch.ts";

export const HOMEPORT = [process.env.LAB_NODE ?? process.execPath, join(ROOT, "bin/homeport.js")];

/** Runs a program and returns `{ exitCode, stdout, stderr, all }`, whether or not it succeeds. */
export function run([program, ...args], options = {}) {
  return execa(program, args, {
    reject: false,
    all: true,
    ...(options.input === undefined && { stdin: "ignore" }),
    ...options,
  });
}

/** Like `run`, but a failure fails the test with all that the program said. */
export async function succeed(argv, options) {
  const result = await run(argv, options);
  if (result.exitCode !== 0) throw new Error(`${argv.join(" ")} failed:\n${result.all || result.message}`);
  return result;
}

/** Runs the tests of a user's project. */
export function vitestIn(cwd) {
  return run([process.execPath, join(ROOT, "node_modules/vitest/vitest.mjs"), "run", "--no-isolate", "--no-cache"], {
    cwd,
    env: { NO_COLOR: "1" },
  });
}
