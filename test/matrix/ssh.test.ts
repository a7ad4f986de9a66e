import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, inject, test } from "vitest";
import { SshServer } from "../../lab/ssh-server.ts";
import { freePort, succeeded } from "../support/deployment.ts";
import { ownEngine, SUITE_IMAGES } from "../support/engines.ts";
import { scratchFolder } from "../support/scratch.ts";
import { targetSuite } from "../support/target-suite.ts";

const servers = [];
afterAll(() => Promise.all(servers.map((server) => server.stop())));

/** An sshd in front of an engine, with its address and the PATH on which `ssh` knows it. */
async function sshTo(engineHost, settings) {
  const server = new SshServer(scratchFolder(), await freePort());
  servers.push(server);
  const PATH = `${await server.start(engineHost, settings)}:${inject("lab").env.PATH}`;
  return Object.assign(server, { url: `ssh://root@${SshServer.ALIAS}:${server.port}`, PATH });
}

let engine, server;
const connect = async (folder) => {
  engine = await ownEngine("remote", SUITE_IMAGES, { hidden: [folder] });
  server = await sshTo(engine.host);
  const env = { PATH: server.PATH, DOCKER_HOST: "unix:///nowhere", DOCKER_SOCKET: engine.env.DOCKER_SOCKET };
  return { env, config: { "homeport:host": server.url }, engines: [engine.host] };
};
const target = targetSuite("SSH", connect, { compose: "2.26", onRequest: ["commands", "destroy"] });
const pointAt = (host) => succeeded(target.stack.pulumi(["config", "set", "homeport:host", host]));

test("the engine cannot see the project's folder", async () => {
  const [{ docker }] = await target.containers("other");
  const mount = `--mount=type=bind,source=${target.stack.folder}/stacks,target=/seen`;
  await expect(docker("create", mount, "homeport-lab/busybox:1")).rejects.toThrow("does not exist");
});

test("a dropped link is a clear error, and the next up recovers, on one connection for all its processes", async () => {
  target.write({ page: "three", check: "test -e /open" });
  const up = target.write({ more: 'stack.patch("web", (s) => s.deadline("5m"));' }).homeport(["up", "--yes"]);
  await expect.poll(() => target.containers("web--next"), { timeout: 120_000, interval: 300 }).toHaveLength(1);
  server.dropConnections();
  const { exitCode, stderr } = await up;
  expect([exitCode, stderr]).toEqual([1, expect.stringContaining(`error: lost the connection to ${server.url}`)]);

  const before = server.logins;
  target.write({ check: "true", more: "" });
  await target.homeport("up", "--yes");
  expect([server.logins - before, await target.fetch("web")]).toEqual([1, "three"]);
  expect(await target.containers("web--next")).toEqual([]);
});

test("status, logs and doctor work by a Docker context, and where the server forbids forwarding", async () => {
  const strict = await sshTo(engine.host, ["AllowStreamLocalForwarding no", "AllowTcpForwarding no"]);
  const env = { PATH: strict.PATH, DOCKER_CONFIG: scratchFolder() };
  writeFileSync(
    join(env.DOCKER_CONFIG, "config.json"),
    JSON.stringify({ cliPluginsExtraDirs: [join(target.stack.env.DOCKER_CONFIG, "cli-plugins")] }),
  );
  await target.stack.docker(["context", "create", "box", `--docker=host=${strict.url}`], { env });
  await pointAt("box");
  const said = async (...args) => (await succeeded(target.stack.homeport(args, { env }))).stdout;
  expect(await said("status")).toMatch(/^postgres +healthy/m);
  expect(strict.logins).toBe(1);
  expect(await said("logs", "postgres")).toContain("ready to accept connections");
  expect(await said("doctor")).toMatch(
    new RegExp(`Docker 26.* at ${strict.url}.*Relative bind mounts.*does not forward`, "s"),
  );
});

test("a path in the address names the socket, whatever the server's own docker would use", async () => {
  const bare = await sshTo("unix:///nowhere");
  const env = { PATH: bare.PATH, HOMEPORT_HOST: bare.url + new URL(engine.host).pathname };
  const { stdout } = await succeeded(target.stack.homeport(["status"], { env }));
  expect(stdout).toMatch(/^postgres +healthy/m);
});

test("a host whose key is not the known one is refused", async () => {
  const stranger = await sshTo(engine.host);
  writeFileSync(join(stranger.folder, "known_hosts"), "");
  await pointAt(stranger.url);
  const { stderr } = await target.stack.homeport(["status"], { env: { PATH: stranger.PATH } });
  expect(stderr).toMatch(/cannot connect to ssh:.*Host key verification failed/s);
  expect(stranger.logins).toBe(0);
});

test("pointed at another engine it is refused, and restore moves it there", async () => {
  const other = await ownEngine("moved");
  const second = await sshTo(other.host);
  target.stack.env.PATH = second.PATH;
  await pointAt(second.url);
  const refusals = [
    await target.stack.tryUp({ env: { HOMEPORT_HOST: second.url } }),
    await target.stack.homeport(["destroy", "--yes"]),
    await target.stack.homeport(["backup", "--out", scratchFolder()]),
  ];
  for (const { all } of refusals) {
    expect(all).toMatch(new RegExp(`this stack is on ${engine.name} .* pointed at ${other.name}`));
  }
  target.engines = [other.host];
  expect(await target.containers()).toEqual([]);

  await target.homeport("restore", target.backup, "--yes");
  expect([await target.sql("select note from notes"), await target.exec("other", "cat /up/file")]).toEqual([
    "precious",
    "kept",
  ]);
});
