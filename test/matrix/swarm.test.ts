import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { ownEngine } from "../support/engines.ts";
import { succeed } from "../support/run.ts";
import { targetSuite } from "../support/target-suite.ts";

/** Data on the worker, where all that reaches it must be a job, and some on the manager, where it goes by default. */
const placement = `
  for (const name of ["postgres", "other"]) stack.patch(name, (s) => s.deploy({ placement: { constraints: ["node.role==worker"] } }));
  stack.patch("web", (s) => s.deploy({ replicas: 2, placement: { preferences: [{ spread: "node.labels.side" }] } }));
  stack.service("near", (s) => idle(s).mount(stack.volume("near"), "/near").command(["sh", "-c", "test -e /near/file || hostname > /near/file; exec sleep 1d"]));`;

let manager, worker;
const docker = async ({ env }, ...args) => (await succeed(["docker", ...args], { env })).stdout;

const target = targetSuite(
  "Swarm",
  async () => {
    [manager, worker] = await Promise.all([ownEngine("manager"), ownEngine("worker")]);
    const [address] = await manager.linkTo(worker);
    await docker(manager, "swarm", "init", `--advertise-addr=${address}`, "--dispatcher-heartbeat=2s");
    await docker(
      worker,
      "swarm",
      "join",
      `--token=${await docker(manager, "swarm", "join-token", "-q", "worker")}`,
      address,
    );
    for (const { name } of [manager, worker]) await docker(manager, "node", "update", `--label-add=side=${name}`, name);
    // No Compose: a swarm needs none.
    return {
      env: { ...manager.env, DOCKER_CONFIG: "/nowhere" },
      config: { "homeport:swarm": "true" },
      engines: [manager.host, worker.host],
    };
  },
  { placement },
);
const hostsOf = async (service) => (await target.containers(service)).map(({ host }) => host).sort();

test("the app on the manager reads Postgres on the worker, and Traefik routes to both nodes", async () => {
  const replicas = await target.containers("web");
  expect([await hostsOf("postgres"), await hostsOf("web")]).toEqual([[worker.host], [manager.host, worker.host]]);
  expect(await replicas[0].docker("exec", replicas[0].id, "sh", "-c", 'psql "$URL" -Atc "table notes"')).toBe(
    "precious",
  );
  const answered = new Set();
  for (let request = 0; request < 30; request++) answered.add((await target.fetch("web", "/cgi-bin/host")).trim());
  expect([...answered].sort()).toEqual(replicas.map(({ id }) => id).sort());
});

test("what Swarm ignores is reported, and secrets are its own", async () => {
  expect(target.firstUp.stderr).toMatch(
    /for traefik, Swarm ignores host_ip 127.0.0.1, so port \d+ is open on every address/,
  );
  expect(await docker(manager, "secret", "ls", "--format={{.Name}}")).toMatch(/^on-swarm_postgres\.\w+$/m);
  const files = await docker(manager, "config", "ls", "--quiet", "--filter=label=homeport.service=web");
  expect(files.split("\n")).toHaveLength(2);
});

test("status, logs and doctor see the worker", async () => {
  expect((await target.homeport("status")).stdout).toMatch(new RegExp(`^postgres +healthy +${worker.name}`, "m"));
  expect((await target.homeport("logs", "postgres")).stdout).toContain("ready to accept connections");
  expect((await target.homeport("doctor")).stdout).toMatch(
    /Swarm +manager-\d+ \(manager.*worker-\d+ \(worker.*the proxy restarts/s,
  );
});

test("a rolling update fails no request, and a change by hand is undone with it", async () => {
  await docker(manager, "service", "update", "--detach", "--label-add=by=hand", "on-swarm_other");
  const answers = new Set();
  const up = target.write({ page: "three" }).homeport(["up", "--yes", "--json"]);
  for (let isDone = false; !isDone; ) {
    answers.add(await target.fetch("web"));
    isDone = await Promise.race([up.then(() => true), new Promise((resolve) => setTimeout(resolve, 50, false))]);
  }
  expect([...answers]).toEqual(["two", "three"]);
  const { changes } = JSON.parse((await up).stdout);
  expect(changes.find(({ name }) => name === "other").properties[0].before).toBe("updated with other settings");
  expect(changes.find(({ name }) => name === "web").interrupts).toBe(false);
});

test("a preview refuses to part a service from its data, or to start one that cannot read it, beside another preview", async () => {
  const { more } = target.settings;
  target.write({
    more: `stack.patch("other", (s) => s.deploy({ placement: { constraints: ["node.labels.side==${manager.name}"] } }));`,
  });
  const source = readFileSync(`${target.stack.folder}/stacks/on-swarm.ts`, "utf8");
  writeFileSync(`${target.stack.folder}/stacks/on-swarm.ts`, source.replace("postgres()", "postgres({ version: 18 })"));
  const previews = await Promise.all([1, 2].map(() => target.stack.homeport(["preview"])));
  target.write({ more });
  for (const { stderr } of previews) {
    expect(stderr).toContain(`the volume on-swarm_uploads is on ${worker.name}, which does not meet`);
    expect(stderr).toContain(
      "postgres needs data of version 18, and the volume on-swarm_postgresql-data holds version 17",
    );
  }
});

test("a restore that fails is undone on both nodes, and the worker's copies are listed", async () => {
  expect(readdirSync(target.backup).sort()).toEqual([
    "manifest.json",
    "near.tar.gz",
    "postgresql-data.dump.gz",
    "uploads.tar.gz",
  ]);
  await target.sql("update notes set note = 'today'");
  await target.exec("other", "echo today > /up/file");
  await target.exec("near", "echo today > /near/file");
  const { more } = target.settings;
  const failing = target.write({ more: `${more}stack.patch("other", (s) => s.command(["false"]));` });
  const { exitCode, stderr } = await failing.homeport(["restore", target.backup, "--yes"]);
  target.write({ more });
  expect([exitCode, stderr]).toEqual([1, expect.stringMatching(/other exited with code 1.*Everything is as it was/s)]);
  const files = [await target.exec("other", "cat /up/file"), await target.exec("near", "cat /near/file")];
  expect([await target.sql("table notes"), ...files]).toEqual(["today", "today", "today"]);
  expect(await docker(manager, "service", "ls", "--format={{.Name}}")).not.toMatch(/relay|dump|tools/);
  expect((await target.homeport("status")).stdout).toMatch(/^on-swarm_uploads-\S+ +uploads .* before a restore$/m);
});

test("when the worker is lost, its stateless replicas come back on the manager, and its data's services do not", async () => {
  await worker.stop();
  target.engines = [manager.host];
  await expect.poll(() => hostsOf("web"), { timeout: 90_000, interval: 1000 }).toEqual([manager.host, manager.host]);
  await expect.poll(() => target.fetch("web")).toBe("three");
  expect(await hostsOf("postgres")).toEqual([]);
  expect(await docker(manager, "volume", "ls", "--quiet", "--filter=label=homeport.stack")).toBe("on-swarm_near");
  expect((await target.homeport("preview")).stdout).toMatch(/service postgres.*\n.*"0 of 1 tasks running" => "ready"/);
});
