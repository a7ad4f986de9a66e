// Holds our reading of loosely written files against the real Traefik's.
import { join } from "node:path";
import { execa } from "execa";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { stringify } from "yaml";
import { traefikDynamicModel } from "../../generated/documents/traefik-dynamic.ts";
import { readTraefik, renderTraefik } from "../../src/documents/traefik/index.ts";
import { freePort } from "../support/deployment.ts";
import { program } from "../support/programs.ts";
import { scratchFolder } from "../support/scratch.ts";

/** The last for which the catalog knows every key that Traefik has dropped. */
const version = "3.7.0";
const KINDS = traefikDynamicModel.schema.properties.http.properties.middlewares.additionalProperties.properties;
/** Their values have a grammar of their own, which is not a matter of type. */
const DURATION = /period|duration|interval|timeout|delay|ttl/i;
const VALUES = [0, 1, 443, "443", "0", true, false, "true", "False", "t", "yes", "a", "a, b", ["a", 1]];

const SETTINGS = Object.entries(KINDS).flatMap(([kind, { properties = {} }]) =>
  Object.entries(properties)
    .filter(([key, { type = [] }]) => !DURATION.test(key) && type.length === 1 && type[0] !== "object")
    .map(([key]) => [kind, key])
    .filter(([kind, key]) => [1, "a", ["a"]].some((value) => read({ one: { [kind]: { [key]: value } } }).ok)),
);

function fileWith(content) {
  return join(scratchFolder({ "routes.yml": content }), "routes.yml");
}

function read(middlewares) {
  return readTraefik(fileWith(stringify({ http: { middlewares } })), { version });
}

/** The middlewares that Traefik makes of a file, or nothing if it refuses the file. */
async function loadedBy(content) {
  const address = `127.0.0.1:${await freePort()}`;
  const flags = [
    `--entrypoints.traefik.address=${address}`,
    `--providers.file.filename=${fileWith(content)}`,
    "--providers.providersthrottleduration=0",
    "--api.insecure",
    "--global.checknewversion=false",
    "--global.sendanonymoususage=false",
  ];
  const traefik = execa(program("traefik"), flags, { reject: false, buffer: false });
  onTestFinished(() => traefik.kill("SIGKILL"));
  let log = "";
  traefik.stdout.on("data", (chunk) => (log += chunk));
  let loaded = [];
  const hasEnded = async () => {
    if (log.includes("Error while building configuration")) return true;
    const { middlewares } = await (await fetch(`http://${address}/api/rawdata`)).json();
    loaded = Object.entries(middlewares).filter(([name]) => name.endsWith("@file"));
    return loaded.length > 0;
  };
  await expect.poll(hasEnded, { timeout: 60_000, interval: 100 }).toBe(true);
  traefik.kill("SIGKILL");
  return loaded.length > 0 ? Object.fromEntries(loaded) : undefined;
}

const cased = fc.constantFrom(
  (key) => key,
  (key) => key.toLowerCase(),
  (key) => key.toUpperCase(),
);
const samples = fc
  .sample(fc.tuple(fc.constantFrom(...SETTINGS), fc.constantFrom(...VALUES), cased), 400)
  .map(([[kind, key], value, spell]) => ({ [spell(kind)]: { [spell(key)]: value } }));

test("what we accept, Traefik reads as it reads our own spelling of it", async () => {
  const middlewares = Object.fromEntries(samples.filter((one) => read({ one }).ok).map((one, at) => [`m${at}`, one]));
  const loose = await loadedBy(stringify({ http: { middlewares } }));
  expect(Object.keys(loose ?? {}).length).toBeGreaterThan(150);
  expect(await loadedBy(renderTraefik(read(middlewares).unwrap().dynamic))).toEqual(loose);
});

test("what we refuse, Traefik refuses", async () => {
  // Traefik reads a list where one value belongs as nothing at all, which can only be a mistake.
  const refused = samples.filter((one) => !read({ one }).ok && !JSON.stringify(one).includes("["));
  const tried = [...refused.slice(0, 12), { headers: { frameDenny: true } }];
  expect(tried).toHaveLength(13);
  for (const one of tried) {
    expect(await loadedBy(stringify({ http: { middlewares: { one } } })), JSON.stringify(one)).toBeUndefined();
  }
});
