import { describe, expect, test } from "vitest";
import { homeportIn } from "../support/in-process.ts";
import { scratchFolder } from "../support/scratch.ts";

const quality = (limits, files = {}, command = "quality") =>
  homeportIn(scratchFolder({ "quality-gate.yml": `gates: ${limits}`, ...files }))(command);
const COVERAGE = "coverage/cobertura-coverage.xml";
const MUTATION = "reports/mutation/mutation.json";
const cobertura = (totals) =>
  `<?xml version="1.0" ?>\n<!DOCTYPE coverage SYSTEM "coverage-04.dtd">\n<coverage ${totals}><packages><package line-rate="1"/></packages></coverage>`;
const stryker = (...statuses) =>
  JSON.stringify({ files: { "a.ts": { mutants: statuses.map((status) => ({ status })) } } });
const NESTED =
  "export function nested(a: number) {\n  if (a) {\n    if (a > 1) {\n      if (a > 2) return 3;\n    }\n  }\n  return 0;\n}\n";

test("each limit is a row, and one miss fails", async () => {
  const files = {
    "src/a.ts": NESTED,
    [COVERAGE]: cobertura(
      'lines-valid="10000" lines-covered="7999" line-rate="0.8" branches-valid="10" branches-covered="7"',
    ),
    [MUTATION]: stryker("Killed", "Timeout", "Killed", "NoCoverage", "CompileError", "Ignored"),
  };
  const limits =
    "{ complexity: { cyclomatic_max: 4, cognitive_max: 5 }, coverage: { line_min: 80, branch_min: 70 }, mutation: { score_min: 75 } }";
  expect(await quality(limits, files)).toMatchObject({
    exitCode: 1,
    stdout: `MEASURE                LIMIT         FOUND  RESULT
cyclomatic complexity  at most 4     4      pass
cognitive complexity   at most 5     6      MISS
line coverage          at least 80%  79.9%  MISS
branch coverage        at least 70%  70.0%  pass
mutation score         at least 75%  75.0%  pass

cognitive complexity: src/a.ts:1 has 6
`,
  });
});

test("a report with rates alone, in UTF-16, passes", async () => {
  const report = Buffer.from(`\ufeff${cobertura('line-rate="0.57"')}`, "utf16le");
  expect(await quality("{ coverage: { line_min: 57, report: c.xml } }", { "c.xml": report })).toMatchObject({
    exitCode: 0,
  });
});

describe("what cannot be measured is a miss, even of a limit of 0", () => {
  test.each([
    ["coverage: { line_min: 0 }", {}, "there is no such file"],
    ["coverage: { line_min: 0 }", { [COVERAGE]: cobertura('line-rate="1"').slice(0, -9) }, "not valid XML"],
    [
      "coverage: { line_min: 0 }",
      { [COVERAGE]: cobertura('line-rate="1" lines-valid="0" lines-covered="0"') },
      "of any line",
    ],
    ["coverage: { branch_min: 0 }", { [COVERAGE]: cobertura('line-rate="1"') }, "counts no branches"],
    ["mutation: { score_min: 0 }", { [MUTATION]: "{" }, "not valid JSON"],
    ["mutation: { score_min: 0 }", { [MUTATION]: stryker() }, "of any mutant"],
    ["complexity: { cyclomatic_max: 9 }", {}, "there is no src"],
    ["complexity: { cyclomatic_max: 9 }", { "src/notes.txt": "" }, "no code in src"],
    ["complexity: { cognitive_max: 9 }", { "src/notes.txt": "" }, "no code in src"],
    ["complexity: { cyclomatic_max: 9 }", { "src/a.ts": "function (" }, "src/a.ts:1 cannot be measured"],
    ["complexity: { cognitive_max: 9 }", { "src/a.ts": "function (" }, "src/a.ts:1 cannot be measured"],
  ])("%s, %j", async (limits, files, reason) => {
    expect(await quality(`{ ${limits} }`, files)).toMatchObject({
      exitCode: 1,
      stdout: expect.stringMatching(new RegExp(`MISS.*${reason}`, "s")),
    });
  });
});

test.each([
  ["\n  coverage:\n    line_mni: 80", /quality-gate.yml:3:5: .*Did you mean "line_min"/s],
  ["{ coverage: { line_min: 80% } }", /must be a number/],
  ["{ coverage: { report: c.xml } }", /sets no limit/],
  ["{}", /sets no limit/],
])("the limits %j are refused", async (limits, message) => {
  expect(await quality(limits)).toMatchObject({ exitCode: 1, stdout: "", stderr: expect.stringMatching(message) });
});

test("the command still answers to its first name", async () => {
  const limits = "{ coverage: { line_min: 57 } }";
  const answer = await quality(limits, {}, "gate");
  expect([answer, answer.stdout]).toEqual([await quality(limits), expect.stringContaining("line coverage")]);
});
