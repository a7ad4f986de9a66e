import { afterAll, expect, test } from "vitest";
import { BUSYBOX, Deployment, freePort, get } from "../support/deployment.ts";
import { follow } from "../support/guide.ts";
import { examplesOf } from "../support/manual.ts";
import { writeFiles } from "../support/scratch.ts";

const EXAMPLES = examplesOf("docs/contributor-api.md");
const images = new Deployment("images");
const flagged = new Deployment("flagged");
afterAll(() => Promise.all([images.discard(), flagged.discard()]));

test("the guide's registry passes its test, takes a push, and serves it through Traefik", async () => {
  const https = await freePort();
  const local = await freePort();
  await follow("contributor.md", images, { replacing: { 8443: https, 5001: local } });

  await images.docker(["tag", BUSYBOX, `127.0.0.1:${local}/tools`]);
  await images.docker(["push", `127.0.0.1:${local}/tools`]);
  const { stdout: ca } = await images.homeport(["secret", "show", "traefik-ca"]);
  expect(JSON.parse((await get(`https://registry.lab.example.org:${https}/v2/_catalog`, ca)).body)).toEqual({
    repositories: ["tools"],
  });
});

test("the manual's own kind of resource is applied, and repaired; a missing one changes nothing", async () => {
  writeFiles(flagged.folder, { "contributors/flag-kind.ts": EXAMPLES["contributors/flag-kind.ts"] });
  const write = (type) =>
    flagged.write(`const web = stack.service("web", idle);
      const inputs = { service: web.name, path: "/flag", value: "on" };
      stack.resource("flag", { module: "./contributors/flag-kind.ts", type: "${type}", inputs, after: [web] });`);
  expect((await write("Flog").tryUp()).all).toContain("exports no resource kind named Flog");
  expect(await flagged.runs()).toEqual({});

  await write("Flag").up();
  await flagged.exec("web", "sh", "-c", "printf off > /flag");
  expect((await flagged.preview()).changes).toContain('~ value: "off" => "on"');
  await flagged.up();
  expect(await flagged.exec("web", "cat", "/flag")).toBe("on");
});
