import fc from "fast-check";
import { expect, test } from "vitest";
import { overrideImage, parseImageOverrides } from "../../src/stack/plan/images.ts";
import { newerTags } from "../../src/updates/tags.ts";

const offered = (current, tags) => newerTags(current, tags.split(" ")).map(({ tag, level }) => `${tag} ${level}`);

test.each([
  [
    "17.2-trixie",
    "17.3-trixie 17.3-alpine 17.3 18beta1 18beta1-trixie 20240101 18.0-trixie 17-trixie 17.1-trixie",
    ["18.0-trixie major", "17.3-trixie minor"],
  ],
  ["17", "18 18beta1 20240101 4120 17.1 latest", ["18 major"]],
  ["1.9.9", "1.9.10 1.10.0 v1.11.0 2.0.0-rc1 2.0.0-beta.2 2024.1.1", ["1.10.0 minor", "1.9.10 patch"]],
  ["v3.1.2", "v3.1.3 3.1.4 v3.2 v3.1.5-windowsservercore-1809", ["v3.1.3 patch"]],
  ["2.0.0-rc1", "2.0.0-rc2 2.0.0 1.9.0", ["2.0.0 patch"]],
  ["20240101", "20250302 20231231 21 2025-03-02", ["20250302 minor"]],
  ["2024-01-31", "2024-02-01 20240301", ["2024-02-01 minor"]],
  ["bookworm-20240101", "bookworm-20240201 trixie-20240301", ["bookworm-20240201 minor"]],
  ["2024.12.1", "2025.1.0 2024.12.5 2025.2.0b1 2025.2.0.dev202501", ["2025.1.0 minor", "2024.12.5 patch"]],
  [
    "RELEASE.2025-04-22T22-12-26Z",
    "RELEASE.2025-04-22T23-00-00Z RELEASE.2025-09-07T16-13-09Z-cpuv1 RELEASE.2024-12-31T00-00-00Z",
    ["RELEASE.2025-04-22T23-00-00Z minor"],
  ],
  [
    "18.11.2-ce.0",
    "18.11.2-ce.1 18.11.3-ee.0 19.0.0-ce.0 19.1.0-rc42.ce.0 nightly",
    ["19.0.0-ce.0 major", "18.11.2-ce.1 patch"],
  ],
  [
    "4.0.9.2332-ls99",
    "4.0.9.2332-ls123 4.0.10.2544-ls124 amd64-4.0.11.1-ls125 4.0.12.1-develop",
    ["4.0.10.2544-ls124 patch", "4.0.9.2332-ls123 patch"],
  ],
  ["5.0.1-r0-ls362", "5.1.0-r1-ls400 5.1.0-libtorrentv1", ["5.1.0-r1-ls400 minor"]],
  ["1.41.0.8994-f2c27da23-ls240", "1.41.3.9314-a0bfb8370-ls250", ["1.41.3.9314-a0bfb8370-ls250 patch"]],
  ["16.4.0-debian-12-r5", "16.4.0-debian-12-r14 16.6.0-debian-13-r0", ["16.4.0-debian-12-r14 patch"]],
  ["1.27-alpine3.20", "1.28-alpine3.20 1.28-alpine3.21", ["1.28-alpine3.20 minor"]],
  ["0.8.0-pg16", "0.8.1-pg16 0.8.1-pg17", ["0.8.1-pg16 patch"]],
  ["version-1.2.3", "version-1.2.4 1.2.5", ["version-1.2.4 patch"]],
  ["pg16", "pg17", []],
  ["alpine3.20", "alpine3.21", []],
  ["latest", "1.0 stable", []],
  ["sha-1a2b3c4", "sha-2a2b3c4 sha-9a2b3c4", []],
])("after %s", (current, tags, expected) => {
  expect(offered(current, tags)).toEqual(expected);
});

test("what is offered keeps the words of the tag, and never leads back to it", () => {
  const numbers = fc.array(fc.nat(12), { minLength: 1, maxLength: 3 }).map((all) => all.join("."));
  const tag = fc
    .tuple(fc.constantFrom("", "v"), numbers, fc.constantFrom("", "-alpine", "-ls7", "-ls10"))
    .map((parts) => parts.join(""));
  const words = (text) => text.replace(/\d+/g, "#");
  fc.assert(
    fc.property(tag, fc.array(tag, { minLength: 30, maxLength: 60 }), (current, tags) => {
      for (const newer of newerTags(current, tags)) {
        expect(words(newer.tag)).toBe(words(current));
        expect(newerTags(newer.tag, [current, newer.tag])).toEqual([]);
      }
    }),
  );
});

test.each([
  ["redis=mirror.lan/redis:8", "redis:7.4", "mirror.lan/redis:8"],
  ["redis=mirror.lan:5000/redis:*", "redis:7.4", "mirror.lan:5000/redis:7.4"],
  ["redis=mirror.lan/redis:*", "redis", "mirror.lan/redis"],
  ["docker.io/*=mirror.lan/hub/*", "redis:7.4", "mirror.lan/hub/library/redis:7.4"],
  ["docker.io/*=mirror.lan/hub/*", "ghcr.io/team/app:1", "ghcr.io/team/app:1"],
  ["docker.io/*=mirror.lan/hub/*,redis=other:1", "redis:7.4", "other:1"],
])("HOMEPORT_IMAGES=%s makes %s %s", (variable, image, expected) => {
  expect(overrideImage(image, parseImageOverrides(variable))).toBe(expected);
});
