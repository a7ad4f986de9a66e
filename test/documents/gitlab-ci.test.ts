import { pipeline, reference, renderPipeline } from "homeport/gitlab-ci";
import { describe, expect, test } from "vitest";

const lines = (problems) => problems.map(({ message, hint }) => [message, hint].filter(Boolean).join(" | "));
const mistakes = (builder) => builder.build().match({ ok: () => [], err: ({ problems }) => lines(problems) });
const warnings = (builder, version) => lines(builder.build({ version }).unwrap().warnings);
const script = "true";

test("a pipeline is written in the order given, with its tags and its header", () => {
  const { document } = pipeline({ spec: { inputs: { stage: { default: "test" } } } })
    .include({ template: "Jobs/SAST.gitlab-ci.yml" })
    .include("ci/more.yml")
    .job(".node", { image: "node:24", before_script: ["npm ci"], cache: { key: { files: ["package-lock.json"] } } })
    .job("test", {
      extends: ".node",
      stage: "$[[ inputs.stage ]]",
      script: [reference(".node", "before_script"), "echo no: $CI"],
      parallel: { matrix: [{ OS: ["linux"], ARCH: ["no", "3.10"] }] },
    })
    .build()
    .unwrap();
  expect(renderPipeline(document)).toBe(`spec:
  inputs:
    stage:
      default: test
---
include:
  - template: Jobs/SAST.gitlab-ci.yml
  - ci/more.yml

".node":
  image: node:24
  before_script:
    - npm ci
  cache:
    key:
      files:
        - package-lock.json

test:
  extends: ".node"
  stage: "$[[ inputs.stage ]]"
  script:
    - !reference [ ".node", before_script ]
    - "echo no: $CI"
  parallel:
    matrix:
      - OS:
          - linux
        ARCH:
          - "no"
          - "3.10"
`);
});

describe("a mistake is told with its path", () => {
  test.each([
    [{ a: { script, stage: "tets" } }, 'a.stage names "tets", which is not in stages | Did you mean "test"?'],
    [
      { stages: ["one"], a: { script } },
      'a.stage is "test" by default, which is not in stages | Known: .post, .pre, one.',
    ],
    [
      { build: { script }, a: { script, needs: ["biuld"] } },
      'a.needs[0] names "biuld", which is not a job | Did you mean "build"?',
    ],
    [
      { a: { script, rules: [{ needs: [{ job: ".b" }] }] }, ".b": { script } },
      /^a.rules\[0\].needs\[0\] names ".b", which is not a job/,
    ],
    [
      { a: { script, dependencies: ["b"] }, b: { script, stage: "deploy" } },
      'a.dependencies[0] names "b", which is in a later stage',
    ],
    [{ a: { script, needs: ["b"] }, b: { script, needs: [{ job: "a" }] } }, "a.needs makes a cycle: a → b → a"],
    [{ ".a": { extends: ".b" }, ".b": { extends: [".a"] } }, ".b.extends makes a cycle: .a → .b → .a"],
    [
      { ".base": {}, a: { script, extends: "base" } },
      'a.extends names "base", which does not exist | Did you mean ".base"?',
    ],
    [{ a: { script: reference(".b", "script") }, ".b": {} }, "a.script refers to [.b, script], which does not exist"],
    [{ a: { script: [reference("a", "script")] } }, "a.script[0] makes a cycle: [a, script] → [a, script]"],
    [{ a: { image: "x" } }, "a has no script, run or trigger"],
    [{ a: { script, when: "delayed" } }, 'a.start_in is required with when: "delayed"'],
    [{ a: { script: [] } }, "a.script must not be empty"],
    [{ a: { script, retry: { exit_codes: [1, 1] } } }, "a.retry.exit_codes must not hold 1 twice"],
    [{ a: { script, artifact: {} } }, 'a.artifact is not a known setting | Did you mean "artifacts"?'],
    [{ ".t": { when: "manuel" }, a: { script, extends: ".t" } }, /^a.when must be one of .* Did you mean "manual"\?$/],
    [{ include: [{ project: "a/b" }] }, "include[0].file is required"],
    [{ a: "echo" }, 'a must be a map, not "echo"'],
    [{ stages: "one", a: { script, needs: "b" } }, /^stages must be a list/, /^a.needs must be a list/],
  ])("%j", (document, ...expected) => {
    const matchers = expected.map((one) => (typeof one === "string" ? one : expect.stringMatching(one)));
    const found = mistakes(pipeline(document));
    expect(found).toEqual(expect.arrayContaining(matchers));
    expect(found).toHaveLength(matchers.length);
  });
});

test("what GitLab allows is allowed", () => {
  const builder = pipeline({ ".anything": ["at", "all"] })
    .job(".deploy", { script, environment: { name: "live" }, stage: ".post" })
    .job("matrix", { script, stage: "build", parallel: { matrix: [{ OS: "linux" }] } })
    .job("pages", { extends: ".deploy", environment: { url: "https://example.com" } })
    .job("child", {
      trigger: { include: "child.yml" },
      needs: ["matrix: [linux]", { job: "gone", optional: true }, { project: "a/b", job: "far", ref: "main" }],
    });
  expect(warnings(builder)).toEqual([]);
});

test("a name that an included file may define is only a warning", () => {
  const builder = pipeline()
    .include("base.yml")
    .job("a", { script, extends: ".base", environment: { url: "$URL" } });
  expect(warnings(builder)).toEqual([expect.stringMatching(/^a.extends names ".base", .* unless it is included/)]);
});

test("a setting that the version lacks is a warning that names the version that has it", () => {
  const builder = pipeline().job("a", { script, id_tokens: { TOKEN: { aud: "vault" } } });
  expect(warnings(builder, "15.3")).toEqual([
    expect.stringMatching(/^a.id_tokens needs version 15\.\d+\.0 or later.* 15\.3\.0$/),
  ]);
  expect(warnings(builder, "17.0")).toEqual([]);
});

test("a builder never changes, and passes newer settings on", () => {
  const base = pipeline().job("a", { script });
  expect(
    base
      .unchecked({ a: { future: 1 } })
      .build()
      .unwrap().document,
  ).toEqual({ a: { script, future: 1 } });
  expect(base.build().unwrap().document).toEqual({ a: { script } });
});
