import { join } from "node:path";
import { run } from "./run.ts";
import { ROOT, scratchProject, writeFiles } from "./scratch.ts";

const compilerOptions = {
  strict: true,
  noEmit: true,
  module: "nodenext",
  target: "es2023",
  lib: ["es2023"],
  types: ["node"],
  skipLibCheck: true,
  allowImportingTsExtensions: true,
};

/** What `tsc` says of these files in a user's project. An unused `@ts-expect-error` is an error too. */
export async function typeErrors(files, folder = scratchProject()) {
  writeFiles(folder, { ...files, "tsconfig.json": JSON.stringify({ compilerOptions, files: Object.keys(files) }) });
  return (await run([process.execPath, join(ROOT, "node_modules/typescript/lib/tsc.js")], { cwd: folder })).all;
}
