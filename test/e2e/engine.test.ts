// The real engine keeps the contract that its twin keeps, through its socket and through Docker's client alone.

import bcrypt from "bcryptjs";
import { beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { BUSYBOX as BUSYBOX_IMAGE, REGISTRY } from "../../lab/image-recipes.ts";
import { Client } from "../../src/engine/docker/drivers/client.ts";
import { realDrivers } from "../../src/engine/docker/drivers/index.ts";
import { Engine } from "../../src/engine/docker/engine.ts";
import { BRIEF } from "../../src/engine/docker/limits.ts";
import { BUSYBOX } from "../support/deployment.ts";
import { engineContract } from "../support/engine-contract.ts";
import { ownEngine } from "../support/engines.ts";
import { succeed } from "../support/run.ts";
import { scratchFolder } from "../support/scratch.ts";

/** In base64, this password has the two characters in which the alphabets differ. */
const [USER, PASSWORD] = ["me", "???>>>~~~???"];
const logins = scratchFolder({
  htpasswd: `${USER}:${bcrypt.hashSync(PASSWORD, 4)}`,
  "config.json": JSON.stringify({ auths: { "127.0.0.1:5000": { auth: btoa(`${USER}:${PASSWORD}`) } } }),
});

let lab;
const docker = (...args) => succeed(["docker", ...args], { env: { ...lab.env, DOCKER_CONFIG: logins } });
beforeAll(async () => {
  lab = await ownEngine("contract", [BUSYBOX_IMAGE]);
  // They keep their images through the clean-ups.
  await docker("run", "--detach", BUSYBOX, "sleep", "1d");
  const auth = ["PATH=/logins/htpasswd", "REALM=test"].map((setting) => `--env=REGISTRY_AUTH_HTPASSWD_${setting}`);
  await docker("run", "--detach", "--network=host", `--volume=${logins}:/logins`, ...auth, REGISTRY.tag);
  process.env.DOCKER_CONFIG = logins;
});

let connections = 0;
/** An engine that is known by another address than its socket's is only reached through the client. Each has a watchdog of its own. */
function connect(way) {
  const { DOCKER_HOST, ...env } = lab.env;
  process.env.DOCKER_HOST = DOCKER_HOST;
  const url = `tcp://localhost:${++connections}`;
  return new Engine("/", { url, env: way === "socket" ? { ...env, DOCKER_HOST } : env });
}

describe.each(["socket", "client"])("through the %s", (way) => {
  engineContract(way, () => ({
    engine: connect(way),
    pruneSystem: () => docker("system", "prune", "--all", "--volumes", "--force"),
    pruneVolumes: () => docker("volume", "prune", "--all", "--force"),
    freeze: () => lab.signal("SIGSTOP"),
    thaw: () => lab.signal("SIGCONT"),
  }));

  test("the work of a silent command is seen, apart from that of others in its container", async () => {
    const { docker: api } = connect(way);
    const name = `${way}-working`;
    await api.createAndStartContainer({ name, image: BUSYBOX, command: ["sleep", "1d"] });
    const stop = new AbortController();
    const run = (TASK, script) =>
      api.exec(
        name,
        { command: ["sh", "-c", script], env: { TASK } },
        { title: "a test", silence: BRIEF, signal: stop.signal },
      );
    const tasks = Promise.allSettled([
      run("idle", "sleep 1d"),
      run("busy", "head -c 3000000 /dev/zero > /copy; sleep 1d; true"),
    ]);
    await expect.poll(async () => (await api.workDone(name, "TASK=busy")).bytes).toBeGreaterThan(6_000_000);
    expect((await api.workDone(name, "TASK=idle")).bytes).toBeLessThan(1_000_000);
    expect((await api.workDone(name)).bytes).toBeGreaterThan(6_000_000);
    stop.abort();
    await tasks;
  });

  test("a pull goes to the Engine API with the stored login, and that tells its progress", async () => {
    const image = `127.0.0.1:5000/${way}:1`;
    await docker("run", `--name=${way}-large`, BUSYBOX, "sh", "-c", "head -c 2000000 /dev/urandom > /large");
    await docker("commit", `${way}-large`, image);
    await docker("rm", `${way}-large`);
    await expect.poll(() => docker("push", image)).toBeDefined();
    await docker("rmi", image);
    const { url, env } = connect(way).connection;
    const { docker: driver } = realDrivers("/", { url, env });
    const wait = { signal: new AbortController().signal, progressed: vi.fn() };
    const client = vi.spyOn(Client.prototype, "run");
    onTestFinished(() => client.mockRestore());
    await driver.pullImage(wait, image);
    expect(client.mock.calls.map(([, command]) => String(command))).toEqual(
      way === "client" ? ["docker system dial-stdio"] : [],
    );
    expect(wait.progressed.mock.calls.length).toBeGreaterThan(3);
    await docker("image", "inspect", image);
  });
});
