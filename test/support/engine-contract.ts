// What every engine must do: the real one through its socket and through its client, and the twin.
import { once } from "node:events";
import { PassThrough, Readable } from "node:stream";
import { buffer, text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { pollUntil } from "../../src/core/poll.ts";
import { isRefusal, missingPathIn, refusalOf } from "../../src/engine/docker/errors.ts";
import { COMPOSE } from "../../src/engine/docker/labels.ts";
import { BRIEF } from "../../src/engine/docker/limits.ts";
import { readEntry, readFile, writeFiles } from "../../src/engine/files/archive.ts";
import { socketsOf } from "../../src/engine/health/ports.ts";
import { VolumeFiles } from "../../src/engine/volumes/files.ts";
import { Spool } from "../../src/engine/volumes/spool.ts";
import { localRunner } from "../../src/engine/volumes/tools.ts";
import { BUSYBOX } from "./deployment.ts";

const TASK = { title: "a test", silence: BRIEF };
const IDLE = { image: BUSYBOX, command: ["sleep", "1d"] };
const said = async (call) => (await refusalOf(call))?.stderr;

/** `open` gives `{ engine, pruneSystem, pruneVolumes }`. Names start with `prefix`, so that one engine can serve several runs. */
export function engineContract(prefix, open) {
  const named = (name) => `${prefix}-${name}`;
  const contract = (title, run) =>
    test(title, async () => {
      const world = await open();
      const { engine } = world;
      const inspect = async (name) => (await engine.docker.inspectContainers([name]))[0];
      const until = (name, holds) =>
        pollUntil(async () => holds(await inspect(name)), { interval: 50, timeout: 30_000 });
      await run({ ...world, docker: engine.docker, inspect, until });
    });

  describe("volumes", () => {
    contract(
      "one keeps its first labels, is found by them, and is not removed while a container has it",
      async ({ docker, engine }) => {
        const [name, labels] = [named("data"), { [prefix]: "yes", odd: 'a "quoted", odd=value' }];
        await docker.createVolume(name, { labels });
        await docker.createVolume(name, { labels: { other: "label" } });
        const [volume, ...others] = await docker.listVolumes(`${prefix}=yes`);
        expect([volume, others]).toMatchObject([{ Name: name, Driver: "local", Labels: labels, Options: null }, []]);
        expect((await engine.now()) - Date.parse(volume.CreatedAt)).toSatisfy((age) => age >= 0 && age < 60_000);
        expect(await docker.inspectVolumes([named("none"), name])).toMatchObject([{ Name: name }]);

        const id = await docker.createContainer({ ...IDLE, mounts: [{ source: name, target: "/data" }] });
        expect(await docker.listContainers({ volumes: [name] })).toMatchObject([{ id, state: "created" }]);
        expect(await said(docker.removeVolumes([name]))).toContain("volume is in use");
        await docker.removeContainers([id], { volumes: true });
        expect(await docker.inspectVolumes([name])).toHaveLength(1);
        await docker.removeVolumes([name, name]);
        expect(await docker.inspectVolumes([name])).toEqual([]);
        expect(await said(docker.createVolume("no/name"))).toContain("invalid characters");
      },
    );

    contract(
      "an anonymous one goes with its container only on request, and a missing folder is not made",
      async ({ docker, inspect }) => {
        const leftAfter = async (options) => {
          const id = await docker.createContainer({ ...IDLE, mounts: [{ target: "/own" }] });
          const [{ Name }] = (await inspect(id)).Mounts;
          await docker.removeContainers([id], options);
          return (await docker.inspectVolumes([Name])).map((volume) => volume.Name);
        };
        expect([await leftAfter(), await leftAfter({ volumes: true })]).toEqual([
          [expect.stringMatching(/^[\da-f]{64}$/)],
          [],
        ]);
        const refused = await refusalOf(
          docker.createContainer({ ...IDLE, mounts: [{ source: '/no, "such" folder', target: "/x" }] }),
        );
        expect(missingPathIn(refused)).toBe('/no, "such" folder');
      },
    );
  });

  contract("a volume's files are measured, packed, copied, erased and put back", async ({ docker, engine }) => {
    const tools = { project: prefix, image: BUSYBOX };
    const names = ["original", "copy", "unpacked", "unspooled"].map(named);
    const [original, copy, unpacked, unspooled] = names.map(
      (name) => new VolumeFiles(localRunner(engine, tools), name),
    );
    const sh = async (source, script) => {
      const settings = { image: BUSYBOX, command: ["sh", "-c", script], mounts: [{ source, target: "/v" }], rm: true };
      return (await docker.run(settings, TASK)).stdout;
    };
    const tarFrom = async (archive) => {
      const stdout = new PassThrough();
      const [tar] = await Promise.all([buffer(stdout), archive({ stdout }).then(() => stdout.end())]);
      return Readable.from(tar);
    };
    for (const name of names) await sh(name, name === names[0] ? "echo kept > /v/file" : "touch /v/stale");
    expect(await original.usage()).toSatisfy(({ used, free }) => used > 0 && free > used);

    const spool = await Spool.open(engine, tools, [{ name: names[0] }]);
    await spool.fill();
    await copy.replaceWithCopyOf(names[0]);
    await unpacked.replace(await tarFrom((sink) => original.archive(sink)));
    await original.replace(undefined);
    await unspooled.replace(await tarFrom((sink) => spool.archive(names[0], sink)));
    await spool.close();
    expect([await original.isEmpty(), await copy.isEmpty()]).toEqual([true, false]);
    for (const name of names.slice(1)) expect(await sh(name, "ls -A /v; cat /v/file"), name).toBe("file\nkept\n");
  });

  describe("containers", () => {
    contract(
      "one is created, started, paused, renamed and removed, and each step is refused out of turn",
      async ({ docker, inspect }) => {
        const [name, labels] = [named("life"), { [COMPOSE.project]: prefix }];
        const id = await docker.createContainer({ ...IDLE, name, labels });
        expect(await said(docker.createContainer({ ...IDLE, name }))).toContain("is already in use");
        expect(await said(docker.createContainer({ ...IDLE, image: "absent:1" }))).toContain("No such image");
        expect(await said(docker.pauseContainers([id]))).toContain("is not running");
        expect(await said(docker.exec(id, { command: ["true"] }, TASK))).toContain("is not running");

        const container = await inspect(id);
        await docker.startContainers([container, container]);
        await docker.pauseContainers([id]);
        const listed = await docker.listContainers({ label: `${COMPOSE.project}=${prefix}` });
        expect(listed).toMatchObject([{ id, name, state: "paused", labels }]);
        expect(await docker.check(id, ["true"], BRIEF)).toMatchObject({
          exitCode: 1,
          output: expect.stringContaining("paused"),
        });
        await docker.unpauseContainers([id]);
        await docker.renameContainer(id, named("renamed"));
        expect(await inspect(id)).toMatchObject({ Name: `/${named("renamed")}`, State: { Status: "running" } });

        expect(await said(docker.removeContainers([id]))).toContain("running");
        await docker.removeContainers([id], { force: true });
        await docker.removeContainers([id]);
        await docker.stopContainers([container]);
        expect(await inspect(id)).toBeUndefined();
        expect(isRefusal(await refusalOf(docker.startContainers([container])), "gone")).toBe(true);
        expect(await said(docker.run({ ...IDLE, command: ["no-such-program"], rm: true }, TASK))).toContain(
          "executable file not found",
        );
      },
    );

    contract(
      "files go in before it starts, keep their owner, and are on its volume for the next",
      async ({ docker, engine }) => {
        const mounts = [{ source: named("files"), target: "/data" }];
        const id = await docker.createContainer({ ...IDLE, mounts });
        const file = { content: "text", mode: 0o400, uid: 7, gid: 8 };
        await writeFiles(
          engine,
          id,
          ["/etc/own", "/data/kept"].map((path) => ({ ...file, path })),
        );
        expect((await readEntry(engine, id, "/etc/own")).header).toMatchObject({ mode: 0o400, uid: 7, gid: 8 });
        expect([await readFile(engine, id, "/etc/none"), await readFile(engine, "gone", "/etc/own")]).toEqual([
          undefined,
          undefined,
        ]);
        for (const path of ["/", "/etc/own", "/etc/none"]) expect(await docker.linkTarget(id, path)).toBeUndefined();
        await docker.commitContainer(id, `${prefix}:committed`);
        await docker.removeContainers([id]);
        const next = { image: `${prefix}:committed`, mounts, rm: true, command: ["cat", "/data/kept", "/etc/own"] };
        expect((await docker.run(next, TASK)).stdout).toBe("texttext");
      },
    );

    contract(
      "a command has input, two outputs and an exit code, and is ended by its limit or its signal",
      async ({ docker, engine, inspect }) => {
        const name = named("commands");
        await docker.createAndStartContainer({ ...IDLE, name });
        const exec = (script, task) => docker.exec(name, { command: ["sh", "-c", script] }, { ...TASK, ...task });
        const stdout = new PassThrough();
        await exec("cat", { stdin: Readable.from(["in ", "pieces"]), stdout });
        expect(await text(stdout.end())).toBe("in pieces");
        await expect(exec("echo out; cat /none; exit 3")).rejects.toMatchObject({
          exitCode: 3,
          stdout: "out\n",
          stderr: expect.stringContaining("/none"),
        });
        expect(await docker.check(name, ["sh", "-c", "echo no; exit 4"], BRIEF)).toEqual({
          exitCode: 4,
          output: "no\n",
        });

        await expect(exec("sleep 1d", { silence: 1000 })).rejects.toMatchObject({ code: "stalled" });
        await expect(docker.check(name, ["sleep", "1d"], 1000)).rejects.toMatchObject({ code: "stalled" });
        const stop = new AbortController();
        const stopped = expect(exec("sleep 1d", { signal: stop.signal })).rejects.toBe("enough");
        await sleep(200).then(() => stop.abort("enough"));
        await stopped;

        await exec("httpd -p 127.0.0.1:81; httpd -p 80");
        const sockets = await socketsOf(engine, await inspect(name));
        expect(sockets.map(({ port, isLoopback }) => `${port} ${isLoopback}`).sort()).toEqual(["80 false", "81 true"]);
        await docker.removeContainers([name], { force: true });
      },
    );

    contract("a command is ended by its variable, and others go on", async ({ docker }) => {
      const name = named("ending");
      await docker.createAndStartContainer({ ...IDLE, name });
      const start = async (WHICH) => {
        const stdout = new PassThrough();
        const settings = { command: ["sh", "-c", "echo begun; sleep 1d && true"], env: { WHICH } };
        const ending = refusalOf(docker.exec(name, settings, { ...TASK, stdout }));
        await once(stdout, "data");
        return { ending };
      };
      const [one, other] = await Promise.all([start("one"), start("other")]);
      await docker.endCommand(name, "WHICH=one");
      expect((await one.ending).exitCode).toBeGreaterThan(128);
      await docker.endCommand(name, "WHICH=none");
      expect(await Promise.race([other.ending, docker.ping().then(() => "runs")])).toBe("runs");
      await docker.removeContainers([name], { force: true });
      await other.ending;
      expect(await refusalOf(docker.endCommand(name, "WHICH=other"))).toBeDefined();
    });
  });

  contract(
    "a network has its subnet to itself, stays while it is used, and is lost to a container that was stopped",
    async ({ docker, engine, inspect }) => {
      const [network, name] = [named("net"), named("member")];
      await docker.createNetwork({ network, subnet: "10.99.0.0/24", label: { kind: "test" } });
      expect(await said(docker.createNetwork({ network }))).toContain("already exists");
      expect(
        isRefusal(
          await refusalOf(docker.createNetwork({ network: named("other"), subnet: "10.99.0.0/16" })),
          "subnet-taken",
        ),
      ).toBe(true);

      await docker.createAndStartContainer({ ...IDLE, name, network: "bridge" });
      expect(await said(docker.connect(network, name, { ip: "10.98.0.9" }))).toContain("10.98.0.9");
      await docker.connect(network, name, { ip: "10.99.0.9", alias: ["db"] });
      const { Id, NetworkSettings } = await inspect(name);
      expect(NetworkSettings.Networks[network]).toMatchObject({
        IPAddress: "10.99.0.9",
        Aliases: expect.arrayContaining(["db"]),
      });
      expect((await engine.networks()).find(({ Name }) => Name === network)).toMatchObject({
        Labels: { kind: "test" },
        Containers: { [Id]: { Name: name } },
      });
      expect(await said(docker.removeNetwork(network))).toContain("active endpoints");
      await docker.disconnect(network, name);
      await docker.removeContainers([name], { force: true });

      const stopped = await inspect(await docker.createContainer({ ...IDLE, network }));
      await docker.removeNetwork(network);
      await docker.removeNetwork(network);
      expect(await said(docker.startContainers([stopped]))).toContain("not found");
    },
  );

  contract(
    "an image has names, stays while a container has it, and a pull that fails is a refusal",
    async ({ docker }) => {
      const [first, second] = [`${prefix}:first`, `${prefix}:second`];
      await docker.commitContainer(await docker.createContainer(IDLE), first);
      await docker.tagImage(first, second);
      const found = await docker.inspectImages([first, "absent:1", "NOT a name", second]);
      expect([[...found.keys()], found.get(first).Id]).toEqual([[first, second], found.get(second).Id]);
      const id = await docker.createContainer({ ...IDLE, image: first });
      await docker.removeImage(second);
      expect(await said(docker.removeImage(first))).toContain("conflict");
      await docker.removeContainers([id]);
      await docker.removeImage(first);
      expect((await docker.inspectImages([first])).size).toBe(0);
      expect(await said(docker.pullImage("127.0.0.1:1/absent:1"))).toContain("Error response from daemon");
    },
  );

  describe("Compose", () => {
    const project = named("project");
    const input = (services) => ({ file: { name: project, services }, values: { WORD: "filled" }, folder: "" });
    const idle = { ...IDLE, init: true, network_mode: "none" };
    async function create(engine, name, settings, force = false) {
      const existing = await engine.containersOf(project, name);
      await engine.compose.create(input({ [name]: { ...idle, ...settings } }), { services: [name], existing, force });
      return (await engine.containersOf(project, name))[0];
    }

    contract(
      "it replaces a container only for a change or by force, and hands its anonymous volume on",
      async ({ docker, engine }) => {
        const settings = {
          volumes: [{ type: "volume", target: "/own" }],
          environment: { A: "${WORD:?} $$x" },
          stop_grace_period: "7s",
        };
        const first = await create(engine, "app", settings);
        const hashes = await engine.compose.hashes(input({ app: { ...idle, ...settings } }));
        expect(first).toMatchObject({
          Name: `/${project}-app-1`,
          State: { Status: "created" },
          Config: {
            Env: expect.arrayContaining(["A=filled $x"]),
            StopTimeout: 7,
            Labels: { [COMPOSE.configHash]: hashes.get("app") },
          },
        });
        await docker.startContainers([first]);
        expect(await create(engine, "app", settings)).toMatchObject({ Id: first.Id, State: { Status: "running" } });

        const changed = await create(engine, "app", { ...settings, user: "7" });
        const forced = await create(engine, "app", { ...settings, user: "7" }, true);
        expect(new Set([first, changed, forced].map(({ Id }) => Id)).size).toBe(3);
        expect(forced).toMatchObject({ State: { Status: "created" }, Mounts: [{ Name: first.Mounts[0].Name }] });
        expect(await said(create(engine, "other", { container_name: `${project}-app-1` }))).toContain(
          "is already in use",
        );
        expect(
          await said(
            engine.compose.validate(input({ app: { ...idle, depends_on: { db: { condition: "service_started" } } } })),
          ),
        ).toContain('undefined service "db"');
      },
    );

    contract(
      "a container ends, restarts by its policy, is checked and stops as its settings say",
      async ({ docker, engine, until, inspect }) => {
        const [dying, sick, deaf] = await Promise.all([
          create(engine, "dying", { command: ["sh", "-c", "echo failing; exit 3"], restart: "on-failure:1" }),
          create(engine, "sick", { healthcheck: { test: ["CMD", "false"], interval: "100ms", retries: 2 } }),
          create(engine, "deaf", { init: false, stop_grace_period: "1s" }),
        ]);
        await docker.startContainers([dying, sick, deaf]);
        await until(dying.Id, ({ State }) => State.Status === "exited");
        const { State, RestartCount, Created } = await inspect(dying.Id);
        expect([State.ExitCode, RestartCount]).toEqual([3, 1]);
        expect((await docker.containerLog(dying.Id, 1)).stdout).toMatch(/^\S+Z failing\n$/);
        const [start, death] = await docker.containerEvents(dying.Id, { since: Created, until: State.StartedAt });
        expect([start.Action, death.Action, death.Actor.Attributes.exitCode]).toEqual(["start", "die", "3"]);

        expect(await until(sick.Id, (now) => now.State.Health.Status === "unhealthy")).toBe(true);
        await docker.stopContainers([sick, deaf]);
        expect([(await inspect(sick.Id)).State.ExitCode, (await inspect(deaf.Id)).State.ExitCode]).toEqual([143, 137]);
      },
    );
  });

  contract(
    "a clean-up leaves what runs or is paused, with all that it uses, and volumes that have options",
    async (world) => {
      const { docker, engine, pruneSystem, pruneVolumes } = world;
      const kept = (name) => named(`clean-${name}`);
      const own = (names) =>
        names.flatMap((name) => (name.startsWith(kept("")) ? name.slice(kept("").length) : [])).sort();
      for (const role of ["running", "paused", "stopped"]) {
        await docker.createNetwork({ network: kept(role) });
        const settings = {
          ...IDLE,
          name: kept(role),
          network: kept(role),
          mounts: [{ source: kept(role), target: "/data" }],
        };
        await (role === "stopped" ? docker.createContainer(settings) : docker.createAndStartContainer(settings));
      }
      await docker.pauseContainers([kept("paused")]);
      await docker.commitContainer(kept("stopped"), `${prefix}:unused`);
      await docker.createVolume(kept("options"), { options: { type: "tmpfs", device: "tmpfs" } });
      const volumes = async () => own((await engine.volumes()).map(({ Name }) => Name));

      await pruneSystem();
      expect(own((await engine.listContainers()).map(({ name }) => name))).toEqual(["paused", "running"]);
      expect(own((await engine.networks()).map(({ Name }) => Name))).toEqual(["paused", "running"]);
      expect([...(await docker.inspectImages([BUSYBOX, `${prefix}:unused`])).keys()]).toEqual([BUSYBOX]);
      expect(await volumes()).toEqual(["options", "paused", "running", "stopped"]);
      await pruneVolumes();
      expect(await volumes()).toEqual(["options", "paused", "running"]);
    },
  );

  contract(
    "a silent engine is an error, and never passes for an empty one or for a failed check",
    async ({ docker, engine, freeze, thaw }) => {
      await freeze();
      try {
        engine.stopWaiting();
        const calls = [
          docker.listContainers({}),
          docker.inspectImages([BUSYBOX]),
          docker.check("any", ["true"], BRIEF),
        ];
        const outcomes = await Promise.allSettled(calls);
        expect(outcomes.map(({ reason }) => reason?.code)).toEqual(calls.map(() => "engine-silent"));
      } finally {
        await thaw();
      }
    },
  );
}
