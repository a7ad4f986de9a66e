// The scripts that erase and copy a volume's files, on this machine's shell and folders.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { execute } from "../../src/command/execute.ts";
import { shellCommand } from "../../src/core/shell.ts";
import { shellScript } from "../../src/core/shell-script.ts";
import { parseUsage, usageCommand } from "../../src/engine/volumes/files.ts";
import { skipping } from "../../src/engine/volumes/patterns.ts";
import { ROOT, scratchFolder } from "../support/scratch.ts";

const MODULE = pathToFileURL(join(ROOT, "src/engine/volumes/files.ts")).href;
const script = (name, ...args) => shellCommand(shellScript(`scripts/${name}.sh`, MODULE), ...args);
const run = async (command, options) => (await execute(command, options)).unwrap();
const entriesOf = (folder) => readdirSync(folder, { recursive: true }).sort();
/** It would be code if it were pasted into a script. */
const ODD = `it's $(exit 1) "a;b"`;

test("a copy replaces all but what is excluded, whatever the names are", async () => {
  const from = scratchFolder({ "new/file": "", [`${ODD}/theirs`]: "" });
  const to = scratchFolder({ "old/file": "", [`${ODD}/ours`]: "" });
  await run(script("copy", from, to, ...skipping(".", [ODD, "other"])));
  expect(entriesOf(to)).toEqual([ODD, `${ODD}/ours`, "new", "new/file"]);
});

test("a copy fails if its source cannot be listed, though the end of the pipe succeeds", async () => {
  const command = script("copy", join(scratchFolder(), "missing"), scratchFolder(), ...skipping(".", ["a"]));
  expect((await execute(command)).ok).toBe(false);
});

test.each(["folder", "folder/file"])("an archive of a %s brings back what it held", async (name) => {
  const top = scratchFolder({ "folder/file": "then" });
  const root = join(top, name);
  const { bytes } = await run(script("archive", "/", root.slice(1)));
  await run(script("empty", root));
  expect((await run(script("list-top", root))).stdout).toBe("end\n");
  await run(script("extract", root), { stdin: bytes });
  expect(readFileSync(join(top, "folder/file"), "utf8")).toBe("then");
});

test("what is excluded is not counted", async () => {
  const root = scratchFolder({ small: "x".repeat(10), [ODD]: "x".repeat(1_000_000) });
  expect((await run(script("count-bytes", 100, root, ...skipping(root, [ODD])))).stdout).toBe("10");
  const usedWithout = async (...excluded) => parseUsage((await run(usageCommand(root, excluded))).stdout).used;
  expect(await usedWithout(ODD)).toBeLessThan(await usedWithout());
});
