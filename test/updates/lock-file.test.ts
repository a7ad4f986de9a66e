import { readFileSync } from "node:fs";
import { join } from "node:path";
import { backups, postgres, redis } from "homeport/contributors";
import { describe, expect, test } from "vitest";
import { serviceUnit } from "../../src/engine/units.ts";
import { revisionOf, serviceInputs, serviceUnitOf } from "../../src/pulumi/kinds/service.ts";
import { parseImageOverrides } from "../../src/stack/plan/images.ts";
import { formatLock, readLock } from "../../src/stack/plan/lock-file.ts";
import { ejectPlan } from "../../src/stack/render/eject.ts";
import { mistakesOf, planOf } from "../support/plans.ts";
import { run } from "../support/run.ts";
import { ROOT, scratchFolder } from "../support/scratch.ts";

const sha = (digit) => `sha256:${String(digit).repeat(64)}`;
const LOCK = { defaults: { redis: "redis:8.0.1" }, images: { "redis:8.0.1": sha(2), app: sha(1) } };
const read = (content) => readLock(join(scratchFolder({ "a.lock.json": content }), "a.ts"));

describe("a lock file", () => {
  const text = formatLock(LOCK);

  test("is sorted, and reads back however it was saved", () => {
    expect(Object.keys(JSON.parse(text).images)).toEqual(["app", "redis:8.0.1"]);
    for (const saved of [text, `\ufeff${text.replaceAll("\n", "\r\n")}`, Buffer.from(`\ufeff${text}`, "utf16le")]) {
      expect(read(saved)).toEqual(LOCK);
    }
  });

  test.each([
    ["", "it is not whole JSON"],
    [text.replace('  "images"', '<<<<<<< HEAD\n  "images"'), "a.lock.json:8: the lock file has a merge conflict"],
    [text.replace(sha(1), "sha256:1"), "a.lock.json:9: the digest of app is missing or damaged"],
    [text.replace('"format": 1', '"format": 2'), "has format 2, and this homeport reads 1\n  Upgrade homeport."],
    ['{ "lockfileVersion": 3 }', "this is not a lock file"],
  ])("that is damaged is refused: %#", (content, message) => {
    expect(() => read(content)).toThrow(message);
  });

  test("merges in git when two branches update neighbouring images", async () => {
    const withImages = (first, second) =>
      formatLock({ defaults: {}, images: { [`a:${first}`]: sha(first), [`b:${second}`]: sha(second) } });
    const cwd = scratchFolder({ ours: withImages(2, 1), base: withImages(1, 1), theirs: withImages(1, 2) });
    const merged = await run(["git", "merge-file", "--stdout", "ours", "base", "theirs"], { cwd });
    expect(`${merged.stdout}\n`).toBe(withImages(2, 2));
  });
});

describe("a stack with a lock file", () => {
  const define = (stack) => [stack.service("app", { image: "app" }), stack.add(redis())];
  const imagesOf = ({ services }) => Object.values(services).map(({ spec }) => spec.image);

  test("has its digests and its default versions, on Swarm and when ejected too", () => {
    const expected = [`app@${sha(1)}`, `redis:8.0.1@${sha(2)}`];
    expect(imagesOf(planOf(define, { lock: LOCK }))).toEqual(expected);
    expect(imagesOf(planOf(define, { lock: LOCK, swarm: true }))).toEqual(expected);
    const { text } = ejectPlan(planOf(define, { lock: LOCK }), {}).files.get("compose.yaml");
    expect(text.match(/(?<=image: "?)[^"\n]+/g)).toEqual(expected);
  });

  test("gets the same digest from a mirror, and none for another image in its place", () => {
    const images = parseImageOverrides("redis=mirror.lan/redis:*,app=other:2");
    expect(imagesOf(planOf(define, { lock: LOCK, images }))).toEqual(["other:2", `mirror.lan/redis:8.0.1@${sha(2)}`]);
  });

  test("leaves a locked default once the stack asks for another major version", () => {
    const lock = { images: {}, defaults: { postgres: "postgres:16.1-bookworm" } };
    const imageFor = (version) =>
      planOf((stack) => stack.add(postgres({ version })), { lock }).services.postgres.spec.image;
    expect([imageFor(undefined), imageFor(16)]).toEqual(["postgres:16.1-bookworm", "postgres:16.1-bookworm"]);
    expect(imageFor(17)).toMatch(/^postgres:17\./);
  });

  test("differs from one without by a digest, which restarts neither followers nor the scheduler", () => {
    const [locked, plain] = [LOCK, undefined].map((lock) =>
      serviceInputs(serviceUnit(planOf(define, { lock }), "app", {}), {}),
    );
    expect(locked).toEqual({ ...plain, digest: sha(1) });
    expect(revisionOf(locked)).toBe(revisionOf(plain));
    expect(serviceUnitOf(locked).spec.image).toBe(`app@${sha(1)}`);

    const withBackups = (lock) => planOf((stack) => stack.add(backups({ repository: "/backups" })), { lock });
    const images = Object.fromEntries(withBackups().images.map(({ name }) => [name, sha(3)]));
    const pinned = withBackups({ images, defaults: {} });
    expect(pinned.backups.images.restic).toContain(sha(3));
    expect(imagesOf(pinned)).toEqual(imagesOf(withBackups()));
  });
});

test("rules for updates that mean nothing are mistakes", () => {
  const mistakes = mistakesOf((stack) =>
    stack.service("app", (s) => s.image("app").updates({ range: "one", pattern: "(" })),
  );
  expect(mistakes).toEqual([
    expect.stringContaining("which is no range of versions"),
    expect.stringContaining("is no regular expression"),
  ]);
});

test("the manual's Renovate configuration finds the images in a stack file and in its lock file", () => {
  const page = readFileSync(join(ROOT, "docs/updates.md"), "utf8");
  const { customManagers } = JSON.parse(/```json\n(\{\n {2}"customManagers".*?)```/s.exec(page)[1]);
  const found = (file, text) =>
    customManagers
      .filter(({ managerFilePatterns: [pattern] }) => RegExp(pattern.slice(1, -1)).test(file))
      .flatMap(({ matchStrings: [pattern] }) =>
        [...text.matchAll(RegExp(pattern, "g"))].map(({ groups }) => Object.values(groups).join(" ")),
      );
  expect(found("stacks/a.ts", 's.image("host:5000/app:1.2"); const b = { image: "redis:8", user: "a:b" };')).toEqual([
    "host:5000/app 1.2",
    "redis 8",
  ]);
  expect(found("stacks/a.lock.json", formatLock(LOCK))).toEqual(["redis 8.0.1", `redis 8.0.1 ${sha(2)}`]);
});
