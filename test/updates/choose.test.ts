import * as homeport from "homeport";
import * as contributors from "homeport/contributors";
import { describe, expect, test } from "vitest";
import { formatOutdated } from "../../src/cli/display/updates.ts";
import { applyEdits } from "../../src/core/edits.ts";
import { withoutDigest } from "../../src/core/image-name.ts";
import { formatProblem } from "../../src/core/problem.ts";
import { Registries } from "../../src/registry/registries.ts";
import { buildPlan } from "../../src/stack/plan/build-plan.ts";
import { parseImageOverrides } from "../../src/stack/plan/images.ts";
import { chooseUpdates } from "../../src/updates/choose.ts";
import { UpdateDraft } from "../../src/updates/draft.ts";
import { findOutdated } from "../../src/updates/outdated.ts";
import { listen, registryStandIn } from "../support/registry-stand-in.ts";

const NOW = Date.parse("2026-01-31T00:00:00Z");
const SCOPE = { ...homeport, ...contributors };

/** A stack whose function has this body, locked to a registry that has `images` and takes Docker Hub's place. */
async function stackWith(body, images, { running = {}, defaults = {} } = {}) {
  const registry = await registryStandIn();
  const push = (image, options) => registry.push(image.includes("/") ? image : `library/${image}`, options);
  const digests = Object.fromEntries(images.split(" ").map((image) => [image, push(image)]));
  const overrides = parseImageOverrides(`docker.io/*=${registry.host}/*`);
  const plan = async (edits, lock) => {
    const define = new Function(...Object.keys(SCOPE), "stack", applyEdits(body, edits));
    const definition = homeport.defineStack("test", (stack) => define(...Object.values(SCOPE), stack));
    return buildPlan(definition, { images: overrides, lock }).unwrap();
  };
  const lock = { defaults, images: digests };
  const start = new UpdateDraft({ text: body, plan }, await plan([], lock), lock);
  const search = () => ({
    registries: new Registries(),
    overrides,
    platform: "linux/amd64",
    running,
    local: [],
    now: NOW,
  });
  return {
    push,
    outdated: () => findOutdated(search(), start.plan),
    async update({ services = [], major = false } = {}) {
      const { draft, updates, left, failures } = await chooseUpdates(search(), start, { services, major });
      const taken = Object.fromEntries(updates.map(({ service, to }) => [service, withoutDigest(to)]));
      return { taken, text: draft.text, lock: draft.lock, said: [...left, ...failures].map(formatProblem).join("\n") };
    },
  };
}

const app = (rules = {}) => `stack.service("app", (s) => s.image("team/app:1.2.3").updates(${JSON.stringify(rules)}));`;
const RELEASES = "team/app:1.2.3 team/app:1.2.4 team/app:1.3.0 team/app:1.4.1 team/app:2.0.0";

describe("outdated", () => {
  test("has the newest of each level for the engine's platform, a moved tag, and a link", async () => {
    const stack = await stackWith(app(), RELEASES);
    stack.push("team/app:1.5.0", { platforms: ["linux/arm64"] });
    const digest = stack.push("team/app:1.2.3", {
      labels: { "org.opencontainers.image.source": "https://code.test/app" },
    });
    const rows = await stack.outdated();
    expect(rows).toMatchObject([
      { patch: "1.2.4", minor: "1.4.1", major: "2.0.0", digest, source: "https://code.test/app" },
    ]);
    expect(formatOutdated(rows)).toMatch(
      /^app +team\/app:1.2.3 \(not deployed\) +1.2.4 +1.4.1 +2.0.0 +[0-9a-f]{12} +https:/m,
    );
  });

  test("says that the lock file's image is not deployed, though its tag is the same", async () => {
    const running = { app: `team/app:1.2.3@sha256:${"0".repeat(64)}` };
    const [{ notes }] = await (await stackWith(app(), RELEASES, { running })).outdated();
    expect(notes).toEqual([expect.stringContaining("the lock file has another image")]);
  });

  test("a service that is asked for by name says which rules keep it", async () => {
    const { said } = await (await stackWith(app({ range: "3.x" }), RELEASES)).update({ services: ["app"] });
    expect(said).toBe("app has nothing newer within its rules (range: 3.x)");
  });

  test("a registry that is down costs its own rows and updates, and no others", async () => {
    const { host } = await listen(() => [500]);
    const stack = await stackWith(`stack.service("other", { image: "${host}/other:1" }); ${app()}`, RELEASES);
    expect(await stack.outdated()).toMatchObject([
      { minor: "1.4.1" },
      { error: `${host} answers with the status 500` },
    ]);
    expect(await stack.update()).toMatchObject({
      taken: { app: "team/app:1.4.1" },
      said: expect.stringContaining("other was not looked up"),
    });
  });
});

describe("update", () => {
  test.each([
    [{}, false, "1.4.1"],
    [{}, true, "2.0.0"],
    [{ range: "~1.2" }, true, "1.2.4"],
    [{ pattern: "\\.0$" }, false, "1.3.0"],
    [{ hold: true }, true, undefined],
  ])("with the rules %j and majors %s takes %s", async (rules, major, tag) => {
    const { taken } = await (await stackWith(app(rules), RELEASES)).update({ major });
    expect(taken).toEqual(tag ? { app: `team/app:${tag}` } : {});
  });

  test("waits until a release is old enough", async () => {
    const stack = await stackWith(app({ waitDays: 7 }), RELEASES);
    stack.push("team/app:1.5.0", { created: "2026-01-23T00:00:00Z" });
    stack.push("team/app:1.6.0", { created: "2026-01-25T00:00:00Z" });
    expect((await stack.update()).taken).toEqual({ app: "team/app:1.5.0" });
  });

  test.each([
    ["// Since V.\r\nstack.service('app', { image: 'team/app:«»', environment: { API: 'V', OTHER: '1V' } });"],
    ['const version = "«»"; stack.service("app", { image: `team/app:${version}` });'],
    ['stack.service("app", { image: interpolated("team/app:${HOMEPORT_TEST_TAG:-«»}") });'],
    [
      'stack.service("held", (s) => s.image("team/other:V").updates({ hold: true, group: "a" })); stack.service("app", { image: "team/app:«»" });',
    ],
  ])("edits the tag and nothing else in %j", async (source) => {
    const spelt = (tag) => source.replace(/(?<![A-Z])V/g, "1.2.3").replace("«»", tag);
    expect((await (await stackWith(spelt("1.2.3"), RELEASES)).update()).text).toBe(spelt("1.4.1"));
  });

  test("edits a digest that the stack has beside its tag", async () => {
    const source = (image) => `stack.service("app", { image: "team/app:${image}" });`;
    const stack = await stackWith(source(`1.2.3@sha256:${"0".repeat(64)}`), "team/app:1.2.3");
    const digest = stack.push("team/app:1.3.0");
    expect((await stack.update()).text).toBe(source(`1.3.0@${digest}`));
  });

  test("says what to edit where the tag is computed, and still follows the tag that it has", async () => {
    const stack = await stackWith('stack.service("app", { image: "team/app:" + [1, 2, 3].join(".") });', RELEASES);
    const digest = stack.push("team/app:1.2.3");
    const { said, lock } = await stack.update();
    expect(said).toMatch(
      /:\d+: the tag of app is not written out in the stack's file\n {2}Make its image team\/app:1.4.1 yourself/,
    );
    expect(lock.images["team/app:1.2.3"]).toBe(digest);
  });

  test("moves a default image in the lock file alone, with the contributor's jobs", async () => {
    const body = 'stack.add(postgres()).database("a");';
    const images = "postgres:17.1-trixie postgres:17.2-trixie postgres:18.0-trixie";
    const stack = await stackWith(body, images, { defaults: { postgres: "postgres:17.1-trixie" } });
    expect(await stack.update({ major: true })).toMatchObject({
      taken: { postgres: "postgres:17.2-trixie" },
      text: body,
      lock: { defaults: { postgres: "postgres:17.2-trixie" } },
      said: "postgres: for 18.0-trixie, change the stack, and run `homeport upgrade postgres`",
    });
  });

  test("keeps a plain database on the versions that can read its data", async () => {
    const body = 'stack.service("a", { image: "mariadb:11.4.1" }); stack.service("b", { image: "postgres:latest" });';
    const stack = await stackWith(body, "mariadb:11.4.1 mariadb:11.4.2 mariadb:11.8.1 postgres:latest");
    stack.push("postgres:latest");
    const { taken, said } = await stack.update();
    expect(taken).toEqual({ a: "mariadb:11.4.2" });
    expect(said).toContain("the tag of b has moved, perhaps to a version that cannot read its data");
    expect((await stack.outdated())[0]).toMatchObject({ patch: "11.4.2", minor: undefined, major: "11.8.1" });
  });
});

describe("services that share a version", () => {
  const images =
    "team/server:1.0.0 team/server:1.1.0 team/server:1.2.0 team/worker:1.0.0 team/worker:1.1.0 other/worker:1.0.0-gpu other/worker:1.1.0-gpu";
  const pair = (server, worker, rules = "{}") =>
    `const version = "1.0.0";
    stack.service("server", (s) => s.image(${server}).updates({ group: (${rules}).group }));
    stack.service("worker", (s) => s.image(${worker}).updates(${rules}));`;

  test.each([
    ["a tag", pair('"team/server:1.0.0"', '"team/worker:1.0.0"'), "team/worker:1.1.0"],
    ["a constant", pair('"team/server:" + version', '"other/worker:" + version + "-gpu"'), "other/worker:1.1.0-gpu"],
    ["a group", pair('"team/server:1.0.0"', '"other/worker:1.0.0-gpu"', '{ group: "a" }'), "other/worker:1.1.0-gpu"],
  ])("by %s move together, to the newest that both have", async (_, body, worker) => {
    const { taken, said } = await (await stackWith(body, images)).update({ services: ["server"] });
    expect(taken).toEqual({ server: "team/server:1.1.0", worker });
    expect(said).toContain("server cannot have 1.2.0");
  });

  test("stay together if one is held", async () => {
    const { taken, said } = await (
      await stackWith(pair('"team/server:1.0.0"', '"team/worker:1.0.0"', "{ hold: true }"), images)
    ).update();
    expect([taken, said]).toEqual([{}, expect.stringContaining("It moves with worker")]);
  });
});

describe("GitLab", () => {
  const gitlabs = (...versions) => versions.map((version) => `gitlab/gitlab-ce:${version}-ce.0`).join(" ");
  const runners = (...versions) => versions.map((version) => `gitlab/gitlab-runner:v${version}`).join(" ");
  const forge = (version, database = 17) => `stack.add(traefik({ domain: "lab.test", image: "traefik:v3.7.15" }));
    const database = stack.add(postgres({ image: "postgres:${database}.9" })).database("gitlab");
    stack.add(runner({ gitlab: stack.add(gitlab({ version: "${version}", database })) }));`;
  const REST = `traefik:v3.7.15 postgres:16.9 postgres:17.9 ${runners("18.6.0", "18.8.0", "18.8.1", "18.11.0", "19.2.0")}`;

  test("goes to the next required stop, and its runner goes with it and no further", async () => {
    const stack = await stackWith(
      forge("18.6.1"),
      `${REST} ${gitlabs("18.6.1", "18.7.0", "18.8.4", "18.11.2", "19.2.0")}`,
    );
    expect((await stack.outdated()).find(({ service }) => service === "gitlab").notes).toEqual([
      "it must first run 18.8.4-ce.0, on the way to 19.2.0-ce.0",
    ]);
    expect(await stack.update({ major: true })).toMatchObject({
      text: forge("18.8.4"),
      taken: { gitlab: gitlabs("18.8.4"), runner: runners("18.8.1") },
    });
  });

  test("leaves a stop only from its latest patch, and only once it runs that", async () => {
    const images = `${REST} ${gitlabs("18.8.1", "18.8.4", "18.11.2")}`;
    expect((await (await stackWith(forge("18.8.1"), images)).update()).text).toBe(forge("18.8.4"));
    const running = { gitlab: gitlabs("18.6.1") };
    expect((await (await stackWith(forge("18.8.4"), images, { running })).update()).text).toBe(forge("18.8.4"));
  });

  test("stays where its database is too old for the next", async () => {
    const stack = await stackWith(forge("18.11.2", 16), `${REST} ${gitlabs("18.11.2", "19.2.0")}`);
    const { taken, said } = await stack.update({ major: true });
    expect(taken).toEqual({});
    expect(said).toMatch(/gitlab cannot have 19.2.0-ce.0\n.*GitLab 19 needs PostgreSQL 17/s);
  });
});
