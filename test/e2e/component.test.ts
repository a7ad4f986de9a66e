import { afterAll, expect, test } from "vitest";
import { BUSYBOX, Deployment, freePort, succeeded } from "../support/deployment.ts";
import { stackSource, writeFiles } from "../support/scratch.ts";

const stack = new Deployment("nested", { env: { DOCKER_HOST: "unix:///nowhere" } });
const DOCKER_HOST = new Deployment("any").env.DOCKER_HOST;
const exec = (...command) => stack.docker(["exec", stack.container("app"), ...command], { env: { DOCKER_HOST } });
afterAll(() => Object.assign(stack.env, { DOCKER_HOST }) && stack.discard());

/** A stand-in for a cloud's machine: a resource whose outputs no preview knows before it is made or changed. */
const MACHINE = `exports.handler = () => ({
  create: async (inputs) => ({ id: "machine", outs: { ...inputs, address: inputs.wanted, token: "token of " + inputs.size } }),
  update: async (_id, _olds, inputs) => ({ outs: { ...inputs, address: inputs.wanted, token: "token of " + inputs.size } }),
});`;

const port = await freePort();
function write({ size = "small", secret = "api-token" } = {}) {
  const idle = `s.image("${BUSYBOX}").init(true).command(["sleep", "1d"]).healthcheck({ test: "true" })`;
  writeFiles(stack.folder, {
    "home.js": stackSource(
      "nested",
      `stack.add(traefik({ domain: "lab.test", address: "127.0.0.1", ports: { http: false, https: ${port} } }));
      const app = stack.service("app", (s) => ${idle}.command(["httpd", "-f"]).environment({ TOKEN: stack.requiredSecret("api-token").encoded("url") }));
      stack.service("other", (s) => ${idle}.environment({ OWN: stack.secret("own") }));
      stack.route({ host: "app", to: app.port(80) });`,
    ),
    "Pulumi.js": `import * as pulumi from "@pulumi/pulumi";
      import { StackComponent } from "homeport/pulumi";
      import stack from "./home.js";
      const inputs = { size: "${size}", wanted: "${DOCKER_HOST}", address: undefined, token: undefined, __provider: ${JSON.stringify(MACHINE)} };
      const machine = new (class extends pulumi.CustomResource {})("pulumi-nodejs:dynamic:Resource", "machine", inputs, { additionalSecretOutputs: ["token"] });
      const home = new StackComponent("home", { stack, host: machine.address, secrets: { "${secret}": machine.token } });
      export const [url, urls, own] = [home.url("app"), home.urls, home.secret("own")];`,
  });
  return stack;
}

test("a preview shows every resource while the host and a secret are unknown, and reaches no engine", async () => {
  const { stdout } = await succeeded(write().pulumi(["preview", "--diff"]));
  const created = [...stdout.matchAll(/\[urn=.*homeport:(\w+)::(.*)\]/g)].map(([, type, name]) => `${type} ${name}`);
  expect(created.sort()).toEqual([
    "Files home/traefik-routes",
    "Network home/default",
    "Network home/traefik",
    "Service home/app",
    "Service home/other",
    "Service home/traefik",
  ]);
  expect(stdout).toMatch(/host +: \[unknown\]/);
});

test("up deploys to that host with that secret, which state holds encrypted, and its URLs are outputs", async () => {
  await stack.up();
  expect(await exec("sh", "-c", "echo $TOKEN")).toBe("token%20of%20small");
  const url = `https://app.lab.test:${port}`;
  const outputs = JSON.parse((await stack.pulumi(["stack", "output", "--json"])).stdout);
  expect(outputs).toEqual({ url, urls: { [url]: "app" }, own: "[secret]" });
  expect((await stack.pulumi(["stack", "export"])).stdout).not.toMatch(/token(%20| )of(%20| )small/);
  await succeeded(stack.pulumi(["preview", "--expect-no-changes"]));
});

test("when the machine changes, a preview still works, and up restarts just what got a new value", async () => {
  await succeeded(write({ size: "large" }).pulumi(["preview"]));
  const other = () =>
    stack.docker(["inspect", "--format={{.State.StartedAt}}", stack.container("other")], { env: { DOCKER_HOST } });
  const before = await other();
  await stack.up();
  expect([await exec("sh", "-c", "echo $TOKEN"), await other()]).toEqual(["token%20of%20large", before]);
});

test("a mistake is reported with no stack trace, and destroy finds the host in state", async () => {
  const { exitCode, all } = await write({ size: "large", secret: "api-tokn" }).pulumi(["preview"]);
  expect([exitCode === 0, all]).toEqual([false, expect.stringContaining('the secret "api-token" has no value')]);
  expect(all).not.toMatch(/^\s+at /m);
  await stack.destroy();
  await expect(exec("true")).rejects.toThrow("No such container");
});
