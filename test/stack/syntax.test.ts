import { join } from "node:path";
import { expect, test } from "vitest";
import { findSyntaxError } from "../../src/stack/define/syntax-error.ts";
import { HOMEPORT, run } from "../support/run.ts";
import { scratchFolder } from "../support/scratch.ts";

/** The body starts on line 3. */
const stackWith = (...body) => `import { defineStack } from "homeport";
export default defineStack("a", (stack) => {
${body.map((line) => `  ${line}\n`).join("")}  stack.volume("last");
});
`;

test.each([
  [
    "a missing comma",
    stackWith('stack.service("a", (s) =>', '  s.image("a").environment({', '    A: "1"', '    B: "2",', "  }),", ");"),
    6,
    'expected ","',
  ],
  ["a string", stackWith('stack.service("a", (s) => s', '  .image("a),', ");"), 4, "Unterminated string"],
  ["a template", stackWith("", "const a = `b;"), 4, "Unterminated template"],
  ["a comment", stackWith("", "/* a"), 4, "Unterminated comment"],
  ["a parenthesis on its line", stackWith("", 'stack.service("a", (s) => s.image("a");'), 4, 'expected ","'],
  [
    "a parenthesis lines before",
    stackWith('stack.service("a", (s) =>', '  s.image("a"),'),
    3,
    'this "(" is not closed',
  ],
  ["an object", stackWith('stack.service("a", {', '  image: "a",', ""), 3, 'this "{" is not closed'],
  [
    "an inner object",
    stackWith('stack.service("a", {', "  environment: {", '    A: "}",', '  image: "a",', "});"),
    4,
    'this "{" is not closed',
  ],
  ["a list", stackWith('stack.service("a", {', "  ports: [", '    "80:80",', "});"), 4, 'this "[" is not closed'],
  ["a block", stackWith("", "if (/[{]/.test(stack.name)) {", '  stack.volume("a");'), 4, 'this "{" is not closed'],
  ["the stack's own function", stackWith().replace(/\}\);\n$/, ""), 2, 'this "{" is not closed'],
  ["a bracket too many", stackWith("", 'stack.volume("a"));'), 4, "Missing semicolon"],
  [
    "a generic function",
    stackWith("const f = <T>(a: T): T => {", "  const b = a +;", "  return b;", "};"),
    4,
    "Unexpected token",
  ],
  ["a generic call", stackWith("stack.resource<{ a: string }>('a', {", "  type: ,", "});"), 4, "Unexpected token"],
  ["an async function", stackWith("const f = async (a: string) => {", "  return a..b;", "};"), 4, "Unexpected token"],
  ["a name declared twice", stackWith("const a = 1;", "const a = 2;"), 4, "has already been declared"],
  ["await in the stack's function", stackWith("", "await stack;"), 4, "await"],
])("%s is reported at its line", (_, source, line, message) => {
  const file = join(scratchFolder({ "a.ts": source }), "a.ts");
  expect(findSyntaxError(file)).toMatchObject({ message: expect.stringContaining(message), place: { file, line } });
});

test.concurrent.each([
  ["the compiler", stackWith('stack.service("a", (s) => {', "  return s.image(;", "});"), "b.ts:4:20: syntax error"],
  ["Node", stackWith("const a = 1;", "const a = 2;"), "b.ts:4:9: syntax error"],
])("check gives the place of an error that %s finds in an imported file", async (_, source, place) => {
  const cwd = scratchFolder({ "a.ts": 'export { default } from "./b";', "b.ts": source });
  expect((await run([...HOMEPORT, "check", "a.ts"], { cwd })).stderr).toContain(place);
});
