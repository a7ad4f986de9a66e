// A real engine skips its counts of bytes when a pull is quick, so they come from a STAND-IN here, in the Engine API's form.
// test/e2e/engine.test.ts has the real pull.
import { once } from "node:events";
import { createServer } from "node:http";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { realDrivers } from "../../src/engine/docker/drivers/index.ts";
import { scratchFolder } from "../support/scratch.ts";

test("a pull adds up the bytes of its layers, and a count that is only repeated is no progress", async () => {
  const events = [
    ["a", "Downloading", 100],
    ["b", "Downloading", 20],
    ["b", "Downloading", 20],
    ["a", "Downloading", 300],
    ["a", "Extracting", 900],
  ].map(([id, status, current]) => `${JSON.stringify({ id, status, progressDetail: { current } })}\r\n`);
  const folder = scratchFolder();
  const server = createServer((_, response) => response.end(events.join(""))).listen(join(folder, "s"));
  await once(server, "listening");
  vi.stubEnv("DOCKER_CONFIG", folder);
  onTestFinished(() => {
    vi.unstubAllEnvs();
    server.close();
  });

  const { docker } = realDrivers("/", { url: `unix://${server.address()}`, env: {} });
  const [progressed, onBytes] = [vi.fn(), vi.fn()];
  await docker.pullImage({ signal: new AbortController().signal, progressed }, "app:1", undefined, onBytes);
  expect([onBytes.mock.calls.flat(), progressed.mock.calls.length]).toEqual([[100, 120, 120, 320], 4]);
});
