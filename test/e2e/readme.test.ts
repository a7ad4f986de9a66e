import { expect, onTestFinished, test } from "vitest";
import { Deployment, freePort, get, succeeded } from "../support/deployment.ts";
import { examplesOf } from "../support/manual.ts";
import { writeFiles } from "../support/scratch.ts";

test("the README's stack runs the real Miniflux on its database, behind its route", async () => {
  const stack = new Deployment("news");
  onTestFinished(() => stack.discard());
  const port = await freePort();
  // Other tests share the engine, so it cannot have the usual ports.
  const source = examplesOf("README.md")["stacks/news.ts"].replace(
    "traefik({",
    `$& ports: { http: false, https: ${port} },`,
  );
  writeFiles(stack.folder, { "stacks/news.ts": source });
  await succeeded(stack.homeport(["up", "--yes"]));
  const ask = (path) => get(`https://rss.lab.example.org:${port}${path}`, undefined, { isTrusting: true });
  expect(await ask("/healthcheck")).toMatchObject({ status: 200, body: "OK" });
  expect((await ask("/")).body).toContain("Sign In - Miniflux");
});
