import { readdirSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { shellScript } from "homeport";
import { expect, test } from "vitest";
import { digest } from "../../src/core/data.ts";
import { ROOT, scratchFolder } from "../support/scratch.ts";

const moduleIn = (folder) => pathToFileURL(join(folder, "module.ts")).href;

test("a script loses the comments at its top, and keeps all that follows as it is", () => {
  const body = "cat <<EOF\n# a line of the text\n\n$& $1\nEOF";
  const folder = scratchFolder({ "a.sh": `#!/bin/sh\n# Why.\n\n# shellcheck disable=SC2086\n${body}\n` });
  expect(shellScript("a.sh", moduleIn(folder))).toBe(body);
});

test("a file that it sources by a relative path takes that line's place", () => {
  const folder = scratchFolder({
    "a.sh": ". ./lib/b.sh\n. /etc/profile\nb\n",
    "lib/b.sh": "# Defines b.\n. ../c.sh\nb() { c; }\n",
    "c.sh": "c() { echo $$; }\n",
  });
  expect(shellScript("a.sh", moduleIn(folder))).toBe("c() { echo $$; }\nb() { c; }\n. /etc/profile\nb");
});

test("a script that was saved on Windows reads the same", () => {
  const folder = scratchFolder({ "a.sh": "\ufeff#!/bin/sh\r\n\r\none\r\ntwo\r\n" });
  expect(shellScript("a.sh", moduleIn(folder))).toBe("one\ntwo");
});

// These are in the settings and files of services. A change here is a diff, and may be a restart, for everyone who upgrades.
test("the contributors' scripts stay as they were released", async () => {
  const folder = join(ROOT, "contributors");
  const names = readdirSync(folder, { recursive: true }).filter((name) => name.endsWith(".sh"));
  const lines = names.sort().map((name) => `${digest(shellScript(name, moduleIn(folder)))} ${name}\n`);
  await expect(lines.join("")).toMatchFileSnapshot("../promises/scripts.txt");
});
