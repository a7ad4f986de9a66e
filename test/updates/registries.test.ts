import { chmodSync } from "node:fs";
import { delimiter, join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { fullRepository } from "../../src/core/image-name.ts";
import { detailsOf, platformOf } from "../../src/registry/platforms.ts";
import { Registries } from "../../src/registry/registries.ts";
import { listen, registryStandIn } from "../support/registry-stand-in.ts";
import { scratchFolder } from "../support/scratch.ts";

const useConfig = (config, files) => {
  const folder = scratchFolder({ "config.json": JSON.stringify(config), ...files });
  vi.stubEnv("DOCKER_CONFIG", folder);
  return folder;
};

test("Docker Hub's short names are those of its library", () => {
  const names = ["redis", "library/redis:8", "docker.io/redis", "index.docker.io/library/redis@sha256:1"];
  expect(new Set(names.map(fullRepository))).toEqual(new Set(["docker.io/library/redis"]));
  expect(["team/app", "localhost/app", "host:5000/app:1"].map(fullRepository)).toEqual([
    "docker.io/team/app",
    "localhost/app",
    "host:5000/app",
  ]);
});

test.each([
  { pageSize: 100, linksPages: true },
  { pageSize: 1000, linksPages: false },
])("all pages of tags are read: %o", async (options) => {
  const { host, push } = await registryStandIn(options);
  for (let patch = 0; patch < 1001; patch++) push(`app:1.0.${patch}`, { platforms: [] });
  expect(new Set(await new Registries().tags(`${host}/app`)).size).toBe(1001);
});

test("a digest is that of all platforms and costs no pull, and a manifest is pulled only once on a machine", async () => {
  const { host, push, requests } = await registryStandIn();
  const digest = push("app:1");
  const pulls = () =>
    requests.filter(({ method, url }) => method === "GET" && url.pathname.includes("/manifests/")).length;
  expect(await new Registries().digest(`${host}/app:1`)).toBe(digest);
  expect(await new Registries().digest(`${host}/app:2`)).toBeUndefined();
  expect(pulls()).toBe(0);
  for (const _ of [1, 2])
    expect(await new Registries().content("manifests", `${host}/app@${digest}`)).toHaveProperty("manifests");
  expect(pulls()).toBe(1);
});

test.each([
  ["x86_64", true],
  ["aarch64", false],
  ["armv7l", true],
])("an image for amd64 and ARMv6 exists for %s: %s", async (machine, exists) => {
  const { host, push } = await registryStandIn();
  const image = `${host}/app@${push("app:1", { platforms: ["linux/amd64", "linux/arm/v6", "windows/arm64"] })}`;
  expect(Boolean(await detailsOf(new Registries(), image, { platform: platformOf(machine), needsAge: false }))).toBe(
    exists,
  );
});

test("a mirror answers for Docker Hub, and one that is down is passed over", async () => {
  const [down, mirror] = [await listen(() => [500]), await registryStandIn()];
  const digest = mirror.push("library/redis:8");
  const registries = new Registries({ mirrors: [down, mirror].map(({ host }) => `http://${host}/`) });
  expect([await registries.tags("redis"), await registries.digest("redis:8")]).toEqual([["8"], digest]);
});

describe("a registry that has had too many requests", () => {
  const limited = async (retryAfter, times) => {
    let refused = 0;
    const intercept = ({ url }) =>
      url.pathname.endsWith("/list") && refused++ < times ? [429, "", { "retry-after": retryAfter }] : undefined;
    const registry = await registryStandIn({ intercept });
    registry.push("app:1");
    return registry;
  };

  test.each(["0", new Date(0).toUTCString()])("is asked again after %s", async (retryAfter) => {
    const { host } = await limited(retryAfter, 2);
    expect(await new Registries().tags(`${host}/app`)).toEqual(["1"]);
  });

  test("is left alone if it asks for a long pause", async () => {
    const { host, requests } = await limited("21600", 1);
    const registries = new Registries();
    await expect(registries.tags(`${host}/app`)).rejects.toThrow("has had too many requests\n  Try again in 6 hours.");
    const { length } = requests;
    await expect(registries.tags(`${host}/other`)).rejects.toThrow("too many requests");
    expect(requests).toHaveLength(length);
  });
});

describe("a login", () => {
  const login = "ada:pass:word";
  const privateRegistry = async (options) => {
    const registry = await registryStandIn({ login, ...options });
    return { ...registry, digest: registry.push("app:1"), tags: () => new Registries().tags(`${registry.host}/app`) };
  };

  test("is asked for, and a wrong one is told apart", async () => {
    const { host, tags } = await privateRegistry();
    useConfig({ auths: { "other.test": { auth: btoa(login) } } });
    await expect(tags()).rejects.toThrow(
      `does not have app, or wants a login for it\n  Check the name, or run \`docker login ${host}\`.`,
    );
    useConfig({ auths: { [host]: { auth: btoa("ada:wrong") } } });
    await expect(tags()).rejects.toThrow("does not show app to your login");
  });

  test.each([
    ["a password", (host) => ({ [`https://${host}/v1/`]: { auth: btoa(login) } })],
    ["an identity token", (host) => ({ [host]: { identitytoken: login } })],
  ])("is taken from Docker's configuration: %s", async (_, auths) => {
    const { host, tags } = await privateRegistry();
    useConfig({ auths: auths(host) });
    expect(await tags()).toEqual(["1"]);
  });

  test("is taken from a credential helper", async () => {
    const { host, tags } = await privateRegistry();
    const helper = `#!/bin/sh\n[ "$1 $(cat)" = "get ${host}" ] && echo '{"Username":"ada","Secret":"pass:word"}'`;
    const folder = useConfig(
      { credsStore: "missing", credHelpers: { [host]: "test" } },
      { "docker-credential-test": helper },
    );
    chmodSync(join(folder, "docker-credential-test"), 0o755);
    vi.stubEnv("PATH", folder + delimiter + process.env.PATH);
    expect(await tags()).toEqual(["1"]);
  });

  test("goes to no host that a redirect or a link leads to, even if that asks for it", async () => {
    const other = await listen(({ url }) => [
      401,
      "",
      { "www-authenticate": `Bearer realm="http://${url.host}/token"` },
    ]);
    const intercept = ({ url }) => {
      if (url.pathname.includes("/blobs/")) return [307, "", { location: `http://${other.host}/blob` }];
      return url.pathname.endsWith("/list")
        ? [200, { tags: ["1"] }, { link: `<http://${other.host}/more>; rel="next"` }]
        : undefined;
    };
    const { host, digest, tags } = await privateRegistry({ intercept });
    useConfig({ auths: { [host]: { auth: btoa(login) } } });
    await expect(tags()).rejects.toThrow("does not show app");
    await expect(new Registries().content("blobs", `${host}/app@${digest}`)).rejects.toThrow("does not show app");
    expect(other.requests.map(({ url, headers }) => [url.pathname, headers.authorization])).toEqual([
      ["/more", undefined],
      ["/blob", undefined],
    ]);
  });
});

test("a token that runs out is renewed", async () => {
  let hasExpired = false;
  const intercept = ({ url }) => {
    if (!url.searchParams.has("last") || hasExpired) return undefined;
    hasExpired = true;
    return [
      401,
      "",
      { "www-authenticate": `Bearer realm="http://${url.host}/token",service="stand-in",error="invalid_token"` },
    ];
  };
  const { host, push } = await registryStandIn({ pageSize: 1, intercept });
  for (const tag of [1, 2]) push(`app:${tag}`);
  expect([await new Registries().tags(`${host}/app`), hasExpired]).toEqual([["1", "2"], true]);
});

test("a web page in place of a registry is named as such", async () => {
  const { host } = await listen(() => [200, "<html>"]);
  await expect(new Registries().tags(`${host}/app`)).rejects.toThrow("does not answer as a registry does");
});
