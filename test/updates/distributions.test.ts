import { defineStack } from "homeport";
import { postgres } from "homeport/contributors";
import { expect, test } from "vitest";
import { applyEdits } from "../../src/core/edits.ts";
import { withoutDigest } from "../../src/core/image-name.ts";
import { formatProblem } from "../../src/core/problem.ts";
import { Registries } from "../../src/registry/registries.ts";
import { buildPlan } from "../../src/stack/plan/build-plan.ts";
import { parseImageOverrides } from "../../src/stack/plan/images.ts";
import { chooseUpdates } from "../../src/updates/choose.ts";
import { UpdateDraft } from "../../src/updates/draft.ts";
import { registryStandIn } from "../support/registry-stand-in.ts";

const BOOKWORM = "16.4-1.pgdg120+2";
const TRIXIE = "16.16-1.pgdg13+1";

/** The registry's stand-in gives an image labels and no variables, so the one stands for the other. */
class RegistriesWithVariables extends Registries {
  async content(kind, name) {
    const content = await super.content(kind, name);
    const Env = Object.entries(content.config?.Labels ?? {}).map((pair) => pair.join("="));
    return kind === "blobs" ? { ...content, config: { Env } } : content;
  }
}

/** Updates a stack that is locked to the first of two images, each a tag and its PG_VERSION. */
async function update(body, [oldTag, oldVersion], [newTag, newVersion], major = false) {
  const registry = await registryStandIn();
  const push = (tag, PG_VERSION) => registry.push(`library/postgres:${tag}`, { labels: { PG_VERSION } });
  const lock = { defaults: {}, images: { [`postgres:${oldTag}`]: push(oldTag, oldVersion) } };
  push(newTag, newVersion);
  const overrides = parseImageOverrides(`docker.io/*=${registry.host}/*`);
  const text = body.replace("IMAGE", `"postgres:${oldTag}"`);
  const plan = async (edits, locked) => {
    const define = new Function("postgres", "stack", applyEdits(text, edits));
    const definition = defineStack("test", (stack) => define(postgres, stack));
    return buildPlan(definition, { images: overrides, lock: locked }).unwrap();
  };
  const search = {
    registries: new RegistriesWithVariables(),
    overrides,
    platform: "linux/amd64",
    running: {},
    local: [],
    now: 0,
  };
  const draft = new UpdateDraft({ text, plan }, await plan([], lock), lock);
  const { updates, left, failures } = await chooseUpdates(search, draft, { services: [], major });
  return {
    taken: updates.map(({ to }) => withoutDigest(to)),
    said: [...left, ...failures].map(formatProblem).join("\n"),
  };
}

const PLAIN = 'stack.service("db", { image: IMAGE });';

test.each([
  ["16.4", "16.16"],
  ["16", "16"],
])("a plain Postgres does not go from %s to a %s on another Debian unless it is told to", async (from, to) => {
  const said = expect.stringMatching(/takes db from bookworm to trixie.*ends in -bookworm.*REINDEX/s);
  expect(await update(PLAIN, [from, BOOKWORM], [to, TRIXIE])).toEqual({ taken: [], said });
  expect(await update(PLAIN, [from, BOOKWORM], [to, TRIXIE], true)).toEqual({ taken: [`postgres:${to}`], said });
});

test.each([
  ["on the same Debian", PLAIN, "16.16-1.pgdg120+1"],
  ["that rebuilds its own indexes", "stack.add(postgres({ image: IMAGE }));", TRIXIE],
])("a Postgres %s is updated without a word", async (_, body, version) => {
  expect(await update(body, ["16.4", BOOKWORM], ["16.16", version])).toEqual({ taken: ["postgres:16.16"], said: "" });
});
