import { text } from "node:stream/consumers";
import { expect, test } from "vitest";
import { execute } from "../../src/command/execute.ts";
import { connect } from "../../src/core/streams.ts";

const { signal } = new AbortController();
const shell = async (script, options) => (await execute(["sh", "-c", script], options)).unwrap();

test("a producer that dies halfway is a failure, though its reader saw an end", async () => {
  await expect(connect((sink) => shell("echo half; exit 3", sink), text, signal)).rejects.toThrow("exited with code 3");
});

test("a reader that fails ends a producer that would never end, and its error is the one that is told", async () => {
  const reading = (stdin) => shell("head -c 1 > /dev/null; exit 4", { stdin });
  await expect(connect((sink) => shell("yes", sink), reading, signal)).rejects.toThrow("exited with code 4");
});
