import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { downloadRelease, findPulumi } from "../../src/project/pulumi-cli/install.ts";
import { assertPulumiIsRecent } from "../../src/project/pulumi-cli/version.ts";
import { scratchFolder } from "../support/scratch.ts";

beforeEach(() => vi.stubEnv("XDG_CACHE_HOME", scratchFolder()));
afterEach(() => vi.unstubAllEnvs());

function pulumiOf(version, folder = scratchFolder()) {
  writeFileSync(join(folder, "pulumi"), `#!/bin/sh\necho "$2" >> "$0.log"\necho ${version}\n`, { mode: 0o755 });
  return folder;
}

test("a Pulumi is asked for its version once, and again when it is replaced", async () => {
  const folder = pulumiOf("v3.216.0");
  await assertPulumiIsRecent(folder);
  await assertPulumiIsRecent(folder);
  expect(readFileSync(join(folder, "pulumi.log"), "utf8")).toBe("version\n");

  pulumiOf("v3.99.0", folder);
  const refusal = `Pulumi 3.99.0, at ${folder}/pulumi, is too old to show drift\n  Install 3.216.0 or later`;
  await expect(assertPulumiIsRecent(folder)).rejects.toThrow(refusal);
  await expect(assertPulumiIsRecent(folder)).rejects.toThrow(refusal);
});

test("a development build passes, even where the cache cannot be written", async () => {
  vi.stubEnv("XDG_CACHE_HOME", join(scratchFolder({ file: "" }), "file"));
  await expect(assertPulumiIsRecent(pulumiOf(""))).resolves.toBeUndefined();
});

/** A server on loopback that has a release. `send` is given the response and the archive. */
async function releaseServer(send) {
  const folder = scratchFolder({ "pulumi/README": "" });
  pulumiOf("v3.248.0", join(folder, "pulumi"));
  const archive = execFileSync("tar", ["-cz", "-C", folder, "pulumi"]);
  const server = createServer((_, response) => send(response, archive)).listen(0, "127.0.0.1");
  onTestFinished(() => void server.close().closeAllConnections());
  await once(server, "listening");
  return `http://127.0.0.1:${server.address().port}/pulumi.tar.gz`;
}

test("a slow download goes on while bytes arrive", async () => {
  const url = await releaseServer(async (response, archive) => {
    for (let start = 0, size = Math.ceil(archive.length / 20); start < archive.length; start += size) {
      response.write(archive.subarray(start, start + size));
      await setTimeout(200);
    }
    response.end();
  });
  const root = scratchFolder();
  await downloadRelease(url, join(root, "bin"), 3000);
  expect(readdirSync(root, { recursive: true }).sort()).toEqual(["bin", "bin/README", "bin/pulumi"]);
});

test.each([
  [
    "stalls",
    (response, archive) => response.write(archive.subarray(0, 50)),
    /gave up waiting for http.*with no progress/,
  ],
  ["is cut short", (response, archive) => response.end(archive.subarray(0, 50)), /tar -xzf/],
  ["is refused", (response) => response.writeHead(403).end(), /answered with status 403/],
])("a download that %s fails, and leaves nothing", async (_, send, reason) => {
  const root = scratchFolder();
  await expect(downloadRelease(await releaseServer(send), join(root, "bin"), 2000)).rejects.toThrow(reason);
  expect(readdirSync(root)).toEqual([]);
});

test("a failed download gives its reason", async () => {
  vi.stubEnv("PATH", "");
  const offline = vi
    .spyOn(globalThis, "fetch")
    .mockRejectedValue(new TypeError("fetch failed", { cause: new Error("ENOTFOUND") }));
  onTestFinished(() => offline.mockRestore());
  expect((await findPulumi({ download: true })).error.message).toContain("could not be downloaded: ENOTFOUND");
});
