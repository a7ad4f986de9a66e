import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { PassThrough } from "node:stream";
import { dockerOutput, err, ok, packerOutput } from "homeport/command";
import { describe, expect, test } from "vitest";
import { createClient } from "../../src/command/client.ts";
import { execute } from "../../src/command/execute.ts";
import { succeed } from "../support/run.ts";
import { ROOT, scratchFolder } from "../support/scratch.ts";

const sh = (script, options) => execute(["sh", "-c", script], options);
const isAlive = (pid) => existsSync(`/proc/${pid}`) && !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));

describe("running a program", () => {
  test("gives its output, from its input", async () => {
    expect((await sh("cat; echo $A >&2", { stdin: "ü\n", env: { A: "a" } })).value).toMatchObject({
      stdout: "ü\n",
      stderr: "a\n",
    });
  });

  test("starts a detached one again that Ctrl-C has hit at its very start, and no other", async () => {
    const hitOnce = "test -e hit || { touch hit; kill -INT $$; }; cat";
    expect((await sh(hitOnce, { cwd: scratchFolder(), detached: true, stdin: "all" })).value.stdout).toBe("all");
    expect((await sh(hitOnce, { cwd: scratchFolder() })).error.exitCode).toBe(130);
    expect((await sh("kill -INT $$", { detached: true })).error.exitCode).toBe(130);
  });

  test("passes bytes through untouched", async () => {
    const stdout = new PassThrough();
    await sh("cat", { stdin: Uint8Array.of(0, 255, 10), stdout });
    expect([...stdout.read()]).toEqual([0, 255, 10]);
  });

  test.each([
    [["no-such-program"], {}, { kind: "not-found", program: "no-such-program" }],
    [["sh"], { cwd: "/no/such" }, { kind: "not-found", message: expect.stringContaining("no such folder") }],
    [["sh", "-c", "echo why >&2; exit 3"], {}, { kind: "exit", exitCode: 3, stderr: "why\n" }],
    [["sh", "-c", "kill -9 $$"], {}, { kind: "exit", exitCode: 137 }],
    [["sleep", "1000"], { timeout: 20 }, { kind: "timeout" }],
    [["sleep", "1000"], { signal: AbortSignal.abort() }, { kind: "aborted" }],
  ])("%j fails with a typed error", async (argv, options, expected) => {
    expect((await execute(argv, options)).error).toMatchObject(expected);
  });

  test("a program that does not read its input is no error", async () => {
    expect((await sh("true", { stdin: "x".repeat(1e6) })).ok).toBe(true);
  });

  test("an abort leaves no descendant, even one that ignores SIGTERM", async () => {
    const controller = new AbortController();
    const pids = [];
    const onLine = ({ text }) => pids.push(Number(text)) === 2 && controller.abort();
    await sh(`sleep 1000 & echo $!; sh -c 'trap "" TERM; echo $$; exec sleep 1000' & wait`, {
      signal: controller.signal,
      onLine,
    });
    expect(pids).toHaveLength(2);
    await expect.poll(() => pids.filter(isAlive)).toEqual([]);
  });

  test("nor does the end of this process", async () => {
    const script = `import { execute } from "${ROOT}dist/src/command/execute.js";
      execute(["sh", "-c", "sleep 1000 & echo $!; wait"], { onLine: ({ text }) => (console.log(text), process.exit()) });`;
    const { stdout } = await succeed([process.execPath, "--input-type=module"], { input: script });
    await expect.poll(() => isAlive(Number(stdout))).toBe(false);
  });

  test("secrets are masked in errors and in the log", async () => {
    const log = join(scratchFolder(), "log");
    process.env.HOMEPORT_LOG = log;
    const { error } = await sh("echo hunter2 >&2; exit 1", { secrets: ["hunter2"] });
    delete process.env.HOMEPORT_LOG;
    expect(JSON.stringify([error, error.message])).not.toContain("hunter2");
    expect(JSON.parse(readFileSync(log, "utf8").split("\n")[1])).toMatchObject({
      command: "sh -c 'echo [secret] >&2; exit 1'",
      exitCode: 1,
    });
  });
});

describe("a client", () => {
  const folder = scratchFolder({
    tool: 'echo "$*" >> calls; case "$*" in --version) echo tool 1.0;; *--help) echo "  --lagging  works";; *) echo one; sleep 0.1; echo two >&2;; esac',
  });
  const flags = { lagging: { name: "--lagging", types: ["boolean"], since: "2.0.0" } };
  const table = {
    name: "tool",
    invocations: [["sh", "tool"]],
    versionArguments: ["--version"],
    syntax: "argparse",
    versions: ["1.0.0", "2.0.0"],
    commands: { go: { flags } },
  };
  const client = createClient(table, { cwd: folder });

  test("asks for the version once, and takes the program's help over the catalog", async () => {
    for (const _ of [1, 2]) expect((await client.go({ lagging: true }).run()).ok).toBe(true);
    expect(readFileSync(join(folder, "calls"), "utf8")).toBe("--version\ngo --help\ngo --lagging\ngo --lagging\n");
  });

  test("streams both outputs as they come", async () => {
    const lines = [];
    for await (const line of client.go().stream()) lines.push(line);
    expect(lines).toEqual([
      { source: "stdout", text: "one" },
      { source: "stderr", text: "two" },
    ]);
  });
});

test("a Result chains, and recovers", () => {
  const half = (number) => (number % 2 === 0 ? ok(number / 2) : err("odd"));
  const describeResult = (result) => result.match({ ok: (value) => `is ${value}`, err: (error) => `was ${error}` });
  expect(
    describeResult(
      ok(4)
        .andThen(half)
        .map((value) => value + 1),
    ),
  ).toBe("is 3");
  expect(
    describeResult(
      ok(3)
        .andThen(half)
        .map((value) => value + 1),
    ),
  ).toBe("was odd");
  expect(describeResult(half(3).recover((error) => ok(error.length)))).toBe("is 3");
});

test.each([
  [dockerOutput.containers, "Error: secret-thing", "it is not JSON"],
  [dockerOutput.containers, '[{"Id": "a"', "it is not JSON"],
  [dockerOutput.containers, '[{"Id": "a"}]', '"State" is missing'],
  [dockerOutput.info, "", "it is not one object"],
  [packerOutput.artifacts, "Build finished.", "pass the machineReadable flag"],
])("output of the wrong kind is a typed error that does not quote it (%#)", (parser, stdout, reason) => {
  const { error } = parser({ stdout });
  expect(error).toMatchObject({ kind: "bad-output", message: expect.stringContaining(reason) });
  expect(error.message).not.toContain("secret-thing");
});
