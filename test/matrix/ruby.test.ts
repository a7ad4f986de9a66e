import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { pipeline, reference, renderPipeline } from "../../src/documents/gitlab-ci/index.ts";
import { fromEnv, fromFile, gitlabRb, renderGitlabRb } from "../../src/documents/gitlab-rb/index.ts";
import { anyText } from "../support/arbitraries.ts";
import { program } from "../support/programs.ts";
import { succeed } from "../support/run.ts";
import { scratchFolder } from "../support/scratch.ts";

/** Stands in for the package's own reader: a call sets a value, and a section appears when it is first used. */
const EVALUATE = `
class Settings < BasicObject
  def initialize(all) = @all = all
  def method_missing(name, *values) = values.empty? ? @all[name.to_s] : @all[name.to_s] = values.first
  def self.const_missing(name) = ::Object.const_get(name)
end
def evaluate(code)
  all = Hash.new { |hash, key| hash[key] = Hash.new(&hash.default_proc) }
  Settings.new(all).instance_eval(code)
  all
end`;

/** Passes each input through a Ruby expression, in one run, in a locale that knows only ASCII. */
async function inRuby(expression, inputs, env = {}) {
  const code = `${EVALUATE}\nputs JSON.generate(JSON.parse(STDIN.binmode.read).map { |input| ${expression} })`;
  const { stdout } = await succeed([program("ruby"), "-rjson", "-ryaml", "-e", code], {
    input: JSON.stringify(inputs),
    env: { LC_ALL: "C", ...env },
  });
  return JSON.parse(stdout);
}

const { value: anyValue } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    anyText,
    fc.constantFrom(true, false, null, 0, -1.5, 1e21, 1e-7, 2 ** 53),
    fc.array(tie("value"), { maxLength: 3 }),
    fc.dictionary(anyText, tie("value"), { maxKeys: 3, noNullPrototype: true }),
  ),
}));

test("Ruby evaluates a gitlab.rb back to the settings that it was written from", async () => {
  const settings = fc.record(
    {
      external_url: anyText,
      roles: fc.array(anyText, { maxLength: 2 }),
      gitlab_rails: fc.record({
        time_zone: anyText,
        object_store: fc.record({ connection: fc.record({ key: anyValue }) }),
      }),
    },
    { noNullPrototype: true },
  );
  const unchecked = fc.dictionary(anyText, anyValue, { minKeys: 1, maxKeys: 3 });
  const built = fc
    .sample(fc.tuple(settings, unchecked), { seed: 1, numRuns: 500 })
    .map(([known, future]) => gitlabRb(known).unchecked({ future }).build().unwrap());
  expect(await inRuby("evaluate(input)", built.map(renderGitlabRb))).toEqual(built);
});

test("Ruby reads secrets when it runs", async () => {
  const secret = "pä$s #{w} '\"\\";
  const file = join(scratchFolder({ "it's": `${secret}\n` }), "it's");
  const settings = gitlabRb({ gitlab_rails: { smtp_password: fromFile(file), smtp_user_name: fromEnv("WHO") } });
  expect(await inRuby("evaluate(input)", [renderGitlabRb(settings.build().unwrap())], { WHO: "me" })).toEqual([
    { gitlab_rails: { smtp_password: secret, smtp_user_name: "me" } },
  ]);
});

test("the YAML reader that GitLab uses reads a pipeline back as it was built", async () => {
  const texts = fc.sample(fc.tuple(anyText, anyText), { seed: 2, numRuns: 500 });
  const documentOf = ([name, text], tag) => ({
    variables: { [name]: text },
    [`.${name}`]: { script: [text] },
    job: { script: [text, tag(`.${name}`, "script")] },
  });
  const files = texts.map((one) => renderPipeline(pipeline(documentOf(one, reference)).build().unwrap().document));
  expect(await inRuby("YAML.safe_load(input)", files)).toEqual(texts.map((one) => documentOf(one, (...path) => path)));
});
