import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { formatCatalog, readCatalog, withSnapshots } from "../../src/codegen/catalog.ts";
import { parsePositionals, positionalsText } from "../../src/codegen/extract/usage.ts";
import { merge } from "../../src/codegen/merge.ts";
import { writeText } from "../../src/core/text-file.ts";
import { scratchFolder } from "../support/scratch.ts";

const subject = {
  kind: "program",
  name: "tool",
  title: "Tool",
  invocations: [["tool"]],
  versionArguments: [],
  syntax: "cobra",
};

/** One letter a version: `x` has the flag, `h` has it hidden, `.` lacks it, `v` lacks it in help, `?` in a hand-written page. */
function catalogOf(pattern) {
  const snapshots = [...pattern].map((letter, index) => ({
    version: `${index + 1}.0.0`,
    coverage: { "?": "partial", v: "visible" }[letter] ?? "full",
    facts: new Map([
      ["", {}],
      ...("xh".includes(letter) ? [["--flag", letter === "h" ? { hidden: true } : { type: "string" }]] : []),
    ]),
  }));
  return { subject, snapshots };
}

test.each([
  ["always there", "xxx", {}],
  ["added", ".vx", { since: "3.0.0" }],
  ["removed", "xx.", { until: "2.0.0" }],
  ["left and came back", ".x..x", { since: "2.0.0", gaps: [["3.0.0", "4.0.0"]] }],
  ["absent from a hand-written page is no since", "?x", {}],
  ["nor after a real absence", ".?x", { gaps: [["1.0.0", "1.0.0"]] }],
  ["but between two absences it is absent", ".?.x", { since: "4.0.0" }],
  ["hidden from help is not removed", "xhv", {}],
])("%s", (_, pattern, availability) => {
  expect(merge(catalogOf(pattern)).children[0].availability).toEqual(availability);
});

test("a catalog reads back as it was written, and adding a version again changes nothing", () => {
  const file = join(scratchFolder(), "tool.json");
  fc.assert(
    fc.property(fc.stringMatching(/^[xh.v?]{1,12}$/), (pattern) => {
      const catalog = catalogOf(pattern);
      writeText(file, formatCatalog(catalog));
      expect(readCatalog(file)).toEqual(catalog);
      expect(formatCatalog(withSnapshots(catalog, catalog.snapshots.toReversed()))).toBe(formatCatalog(catalog));
    }),
    { numRuns: 50 },
  );
});

test.each([
  ["tool run [OPTIONS] IMAGE [COMMAND [ARG...]]", "image! command args*"],
  ["tool run CONTAINER [CONTAINER...]", "containers!*"],
  ["tool run [OPTIONS] CONTAINER:SRC_PATH DEST_PATH|-", "srcPath! destPath!"],
  ["tool run [<id> | <branch>] <note-id> [flags]", "id noteId!"],
  ["tool run --name <name> -t=x <file1> [<file2>...]", "files!*"],
  ["run [options] [-e KEY=VAL...] [--] {A|B} [...]", "as!*"],
  ["tool run [name|id] -- <command> [args]", "name command!> args*>"],
])("the usage %s", (usage, expected) => {
  const show = ({ key, required, variadic, separated }) =>
    key + (required ? "!" : "") + (variadic ? "*" : "") + (separated ? ">" : "");
  expect(
    parsePositionals(positionalsText(usage, ["run"]))
      .map(show)
      .join(" "),
  ).toBe(expected);
});
