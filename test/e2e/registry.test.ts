import { sign } from "node:crypto";
import { join } from "node:path";
import { hashSync } from "bcryptjs";
import { afterAll, afterEach, expect, test, vi } from "vitest";
import { detailsOf } from "../../src/registry/platforms.ts";
import { Registries } from "../../src/registry/registries.ts";
import { authorityCertificate, deriveKey } from "../../src/secrets/certificates.ts";
import { Deployment, freePort } from "../support/deployment.ts";
import { startRegistry } from "../support/real-registry.ts";
import { listen } from "../support/registry-stand-in.ts";
import { scratchFolder } from "../support/scratch.ts";

const stack = new Deployment("registries");
const key = deriveKey("seed", "tokens");
const certificate = authorityCertificate({ title: "tokens", key });
const folder = scratchFolder({ htpasswd: `ada:${hashSync("secret", 4)}`, "tokens.crt": certificate });
afterEach(() => vi.unstubAllEnvs());
afterAll(() => stack.discard());

test("the real registry with a password shows its images to the login that `docker login` has stored", async () => {
  const environment = { REGISTRY_AUTH_HTPASSWD_REALM: "test", REGISTRY_AUTH_HTPASSWD_PATH: join(folder, "htpasswd") };
  const { host, push } = await startRegistry(stack, await freePort(), { folder, environment });
  const env = { DOCKER_CONFIG: scratchFolder(), XDG_CACHE_HOME: scratchFolder() };
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
  await expect(new Registries().tags(`${host}/app`)).rejects.toThrow("wants a login");

  await stack.docker(["login", "--username=ada", "--password-stdin", host], { env, input: "secret" });
  const digest = await push("app:1", "page", { options: { env } });
  const registries = new Registries();
  expect([await registries.tags(`${host}/app`), await registries.digest(`${host}/app:1`)]).toEqual([["1"], digest]);
  const detailsFor = (platform) => detailsOf(registries, `${host}/app@${digest}`, { platform, needsAge: true });
  expect(await detailsFor("linux/amd64")).toMatchObject({ created: expect.any(Number) });
  expect(await detailsFor("linux/s390x")).toBeUndefined();
});

test("the real registry takes the token that its token service gives for the scope that is asked for", async () => {
  const encoded = (value) => Buffer.from(JSON.stringify(value)).toString("base64url");
  const tokens = await listen(({ url: { searchParams } }) => {
    const [type, name, actions] = searchParams.get("scope").split(":");
    const header = { typ: "JWT", alg: "ES256", x5c: [certificate.replace(/-----.*-----|\n/g, "")] };
    const claims = {
      iss: "test",
      aud: searchParams.get("service"),
      exp: Math.round(Date.now() / 1000) + 300,
      access: [{ type, name, actions: [actions] }],
    };
    const signed = `${encoded(header)}.${encoded(claims)}`;
    const signature = sign("sha256", Buffer.from(signed), { key, dsaEncoding: "ieee-p1363" });
    return [200, { token: `${signed}.${signature.toString("base64url")}` }];
  });
  const environment = {
    REGISTRY_AUTH_TOKEN_REALM: `http://${tokens.host}/token`,
    REGISTRY_AUTH_TOKEN_SERVICE: "registry",
    REGISTRY_AUTH_TOKEN_ISSUER: "test",
    REGISTRY_AUTH_TOKEN_ROOTCERTBUNDLE: join(folder, "tokens.crt"),
  };
  const { host } = await startRegistry(stack, await freePort(), { folder, environment });
  expect(await new Registries().tags(`${host}/app`)).toEqual(["1"]);
  expect(tokens.requests).toHaveLength(1);
});
