import { expect, test } from "vitest";
import { DotEnv } from "../../src/documents/compose/dotenv.ts";

const read = (text) => new DotEnv(text, ".env", (name) => ({ OUTER: "outer" })[name], { strict: true }).get("A");

test.each([
  ["A=plain", "plain"],
  ["  export A = spaced out  ", "spaced out"],
  ["A: colon", "colon"],
  ["A=a#b # comment", "a#b"],
  ["A='$literal \\n' # comment", "$literal \\n"],
  ['A="tab\\t \\"quoted\\" \\$x"', 'tab\t "quoted" $x'],
  ['A="two\nlines"\nB=1', "two\nlines"],
  ["A=", ""],
  ["A", undefined],
  ["A=first\nA=last", "last"],
  ["B=b\nA=$B-${OUTER}-$$", "b-outer-$"],
  ["B=\nA=${B:-${C-{x}}} ${B-unused} ${B:+unused} ${B+set}", "{x}   set"],
  ["B=pa$word\nA=fine", "fine"],
])("%j gives %j", (text, value) => {
  expect(read(text)).toBe(value);
});

test.each([
  [
    "\nA=hunter$two",
    ".env:2: A uses a variable that is not set\n  If the $ is part of the value, put the value in single quotes",
  ],
  ["A=${B:?say why}", ".env:1: in A, the variable B is required: say why"],
  ["A=hunter${", '.env:1: in A, "${" must be followed by a name'],
  ['B=1\nA="hunter', ".env:2: the quotes around the value of A do not match"],
  ["B=1\n\nhunter two", ".env:3: this line is not of the form NAME=value"],
  [`A=${"${B:-".repeat(40)}${"}".repeat(40)}`, "nested more than 32 deep"],
  [`A=0123456789\n${"A=$A$A$A$A\n".repeat(30)}`, "grows past the limit of 1 MiB"],
])("%j is refused without being quoted", (text, message) => {
  expect(() => read(text)).toThrow(message);
  expect(() => read(text)).not.toThrow("hunter");
});
