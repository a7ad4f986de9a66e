import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { execute } from "../src/command/execute.ts";
import { run } from "./cache.ts";
import { standalonePackage } from "./programs.ts";

const SHEBANG = /^#!.*\b(ba)?sh\b/;

/** Has shellcheck read every shell script in the repository, and returns the exit code. */
export async function checkShellScripts(): Promise<number> {
  const program = join(await standalonePackage("shellcheck", "bookworm"), "usr/bin/shellcheck");
  const files = await run(["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]);
  const scripts = files
    .split("\0")
    .filter((file) => existsSync(file) && (file.endsWith(".sh") || SHEBANG.test(readFileSync(file, "utf8"))));
  return (await execute([program, ...scripts], { interactive: true })).ok ? 0 : 1;
}
