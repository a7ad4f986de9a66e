import { vi } from "vitest";
import { runCli } from "../../src/cli/run.ts";

/** Runs the command line in this process, which is much quicker than starting one. Not for concurrent tests. */
export function homeportIn(folder) {
  return async (...args) => {
    const output = { stdout: "", stderr: "" };
    const capture = (name) =>
      vi.spyOn(process[name], "write").mockImplementation((text) => {
        output[name] += text;
        return true;
      });
    const spies = Object.keys(output).map(capture);
    const before = process.cwd();
    process.chdir(folder);
    try {
      const exitCode = await runCli(args);
      return { exitCode, ...output };
    } finally {
      process.chdir(before);
      for (const spy of spies) spy.mockRestore();
    }
  };
}
