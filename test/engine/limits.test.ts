// Every wait for an engine has an end, says what it waits for, and goes on while there is progress.

import { PassThrough } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { HOUR, MINUTE, SECOND } from "../../src/core/duration.ts";
import { connect } from "../../src/core/streams.ts";
import { LENGTHY } from "../../src/engine/docker/limits.ts";
import { deploy } from "../../src/operations/deploy.ts";
import { destroy } from "../../src/operations/destroy.ts";
import { custom, loadKind } from "../../src/pulumi/kinds/custom.ts";
import { BUSYBOX } from "../support/deployment.ts";
import { scratchFolder } from "../support/scratch.ts";
import { twinDeployment } from "../support/twin/deployment.ts";
import { EngineTwin } from "../support/twin/engine.ts";

const SILENT = "the Docker engine at unix:///twin.sock has not answered for 30 seconds";
const NEVER = new AbortController().signal;
const forever = () => new Promise(() => {});
const STACK = (word) => `
  const db = stack.service("db", (s) => idle(s).mount(stack.volume("data"), "/data").file("/etc/word", "${word}"));
  stack.service("app", (s) => idle(s).after(db));`;

describe("an engine that falls silent", () => {
  test("is named within 10 s and is an error within 60 s, and the calls that follow do not wait again", async () => {
    const twin = new EngineTwin();
    const engine = twin.connect();
    twin.freeze();
    const [started, listing] = [Date.now(), engine.listContainers()];
    expect(await twin.clock.time(listing)).toBeLessThan(60 * SECOND);
    await expect(listing).rejects.toMatchObject({ code: "engine-silent", message: expect.stringContaining(SILENT) });
    expect(twin.announcements).toMatchObject([
      { text: "Waiting for the Docker engine at unix:///twin.sock, which does not answer…" },
    ]);
    expect(twin.announcements[0].at - started).toBeLessThan(10 * SECOND);
    expect(await twin.clock.time(engine.volumes())).toBeLessThan(SECOND);

    twin.thaw();
    await sleep(MINUTE);
    expect(await engine.listContainers()).toEqual([]);
  });

  test("for a moment is waited for, and ends even a call that may take hours", async () => {
    const twin = new EngineTwin();
    const { docker } = twin.connect();
    twin.freeze();
    await Promise.all([docker.listVolumes(), sleep(20 * SECOND).then(() => twin.thaw())]);
    expect(twin.announcements.at(-1).text).toBe("The engine answers again.");

    const copy = docker.run({ image: BUSYBOX, command: ["sleep", "1d"] }, { title: "a copy", silence: LENGTHY });
    await sleep(10 * MINUTE).then(() => twin.freeze());
    expect(await twin.clock.time(copy)).toBeLessThan(60 * SECOND);
    await expect(copy).rejects.toThrow(SILENT);
  });

  test("is given up at once when the user asks, but one that answers keeps its time", async () => {
    const twin = new EngineTwin();
    const engine = twin.connect();
    engine.stopWaiting();
    await engine.volumes();
    twin.freeze();
    const listing = engine.volumes();
    await sleep(15 * SECOND).then(() => engine.stopWaiting());
    expect(await twin.clock.time(listing)).toSatisfy((waited) => waited > 0 && waited <= 3 * SECOND);
  });

  test("at any call of a deploy ends it within 60 s, and the next deploy carries on", async () => {
    const stack = twinDeployment("silenced");
    const { twin } = stack;
    await stack.write(STACK(0)).up();
    twin.calls = [];
    await stack.write(STACK("count")).up();
    const calls = twin.calls.filter((name) => !/^(ping|compose.(installation|validate|hashes))$/.test(name));
    expect(calls.length).toBeGreaterThan(30);

    for (const [index, name] of calls.entries()) {
      let earlier = calls.slice(0, index).filter((one) => one === name).length;
      let frozenAt;
      twin.before(
        name,
        () => (frozenAt = twin.freeze() ?? Date.now()),
        () => earlier-- <= 0,
      );
      const outcome = await stack
        .write(STACK(index + 1))
        .up()
        .then(
          () => "deployed",
          (error) => error.message,
        );
      // Only the release of the lock can fail unseen, since the lock expires by itself.
      expect(outcome, name).toMatch(/has not answered for 30 seconds|^deployed$/);
      expect(Date.now() - (frozenAt ?? Date.now()), name).toBeLessThan(60 * SECOND);
      twin.relent();
      await sleep(3 * MINUTE);
      await stack.up();
      expect([await stack.exec("db", "cat", "/etc/word"), await stack.pending()], name).toEqual([
        String(index + 1),
        [],
      ]);
    }
  });
});

describe("one call that hangs on an engine that answers", () => {
  test("is a question: it is named within 10 s, and is an error within 60 s", async () => {
    const stack = twinDeployment("stuck").write(STACK(0));
    await stack.up();
    stack.twin.hang("inspectContainers");
    const [started, status] = [Date.now(), stack.status()];
    expect(await stack.twin.clock.time(status)).toBeLessThan(60 * SECOND);
    await expect(status).rejects.toThrow("gave up waiting for the engine to describe its containers, after 50 seconds");
    expect(stack.twin.announcements).toMatchObject([{ text: expect.stringContaining("describe its containers") }]);
    expect(stack.twin.announcements[0].at - started).toBeLessThan(10 * SECOND);
  });

  test("is a start: the deploy fails by name, and the service is rolled back", async () => {
    const stack = twinDeployment("stuck");
    await stack.write(STACK("old")).up();
    stack.twin.hang("startContainers");
    expect(await stack.write(STACK("new")).failureOf(deploy)).toMatch(
      /gave up waiting for the engine to start stuck-db-1.*db was rolled back/s,
    );
    expect(await stack.exec("db", "cat", "/etc/word")).toBe("old");
  });

  test("is a stop: the service has all of its own grace period first", async () => {
    const stack = twinDeployment("slow").write(
      'stack.service("db", (s) => idle(s).init(false).stopGracePeriod("40m"));',
    );
    await stack.up();
    const destroying = stack.run(destroy);
    expect(await stack.twin.clock.time(destroying)).toBeGreaterThan(40 * MINUTE);
    await destroying;
    await stack.up();
    stack.twin.hang("stopContainers");
    expect(await stack.failureOf(destroy)).toContain(
      "gave up waiting for the engine to stop slow-db-1, after 42 minutes",
    );
  });
});

test("a contributor's own resource that never returns is given up", async () => {
  const folder = scratchFolder({
    "kind.mjs": "export const Stuck = { read: () => new Promise(() => {}), apply: () => new Promise(() => {}) };",
  });
  const inputs = { kind: "custom", project: "own", module: "./kind.mjs", type: "Stuck", name: "record", settings: {} };
  await loadKind(inputs, folder);
  const context = { engine: new EngineTwin().connect(folder) };
  expect((await custom.observe(context, inputs, true)).status).toBe(
    "unknown: gave up waiting for the resource record to be read, after 5 minutes with no progress",
  );
  await expect(custom.apply(context, inputs)).rejects.toMatchObject({ code: "stalled" });
});

describe("progress earns time", () => {
  test("for a pull of hours, and one that stalls is given up", async () => {
    const twin = new EngineTwin();
    const { docker } = twin.connect();
    async function* download(pieces, end) {
      for (let piece = 0; piece < pieces; piece++) yield sleep(9 * MINUTE);
      await end?.();
    }
    twin.registry
      .set("large:1", { download: () => download(14) })
      .set("stalled:1", { download: () => download(2, forever) });
    const pull = docker.pullImage("large:1");
    expect(await twin.clock.time(pull)).toBeGreaterThan(2 * HOUR);
    await pull;
    await expect(docker.pullImage("stalled:1")).rejects.toThrow(
      "gave up waiting for the engine to pull stalled:1, after 10 minutes",
    );
  });

  test("for a slow pull, which says how much has arrived", async () => {
    const stack = twinDeployment("slow").write('stack.service("app", (s) => idle(s).image("large:1"));');
    async function* download() {
      for (let second = 0; second < 25; second++) yield sleep(SECOND, 1e6);
    }
    stack.twin.registry.set("large:1", { download });
    await stack.up();
    expect(stack.said).toContain("pulling large:1: 10 MB so far\npulling large:1: 20 MB so far\npulled large:1");
  });

  test("but not once the user has asked to stop, which ends a pull and lets a change finish", async () => {
    const twin = new EngineTwin();
    const engine = twin.connect();
    twin.hang("pullImage");
    twin.before("createVolume", () => sleep(MINUTE));
    const calls = Promise.allSettled([engine.docker.pullImage("large:1"), engine.docker.createVolume("data")]);
    await sleep(10 * SECOND).then(() => engine.stopWaiting());
    const [pull, change] = await calls;
    expect([pull.reason.message, change.status]).toEqual([
      "stopped waiting for the engine to pull large:1",
      "fulfilled",
    ]);
  });

  /** A container in which `busy MINUTES BYTES` prints nothing, and reads that many bytes each minute. */
  async function worker() {
    const twin = new EngineTwin();
    const { docker } = twin.connect();
    twin.host.programs.busy = async ({ work }, minutes, bytes) => {
      for (let minute = 0; minute < minutes; minute++) await sleep(MINUTE).then(() => work({ bytes: Number(bytes) }));
    };
    await docker.createAndStartContainer({ name: "worker", image: BUSYBOX, command: ["busy", "90", "0"] });
    const run = (script, task) =>
      docker.exec(
        "worker",
        { command: ["sh", "-c", script] },
        { title: "the copy", silence: 10 * MINUTE, workOf: "command", ...task },
      );
    return { twin, run };
  }

  test("for a silent copy while it works, and not for the little that a waiting program does", async () => {
    const { run } = await worker();
    expect(await run("busy 30 500000; echo done")).toMatchObject({ stdout: "done\n" });
    await expect(run("busy 30 5000")).rejects.toThrow("gave up waiting for the copy, after 10 minutes");
  });

  test("for a load while its server works, and not for a dump that is blocked on a busy server", async () => {
    const { run } = await worker();
    const [server, load, dump] = await Promise.allSettled([
      run("busy 30 9000000"),
      run("sleep 25m", { workOf: "container" }),
      run("sleep 25m"),
    ]);
    expect([server.status, load.status, dump.reason.code]).toEqual(["fulfilled", "fulfilled", "stalled"]);
  });

  test("for one end of a pipe while the other works, and not when both wait", async () => {
    const { run } = await worker();
    const through = (producer, consumer) =>
      connect(
        (sink) => run(producer, sink),
        (stdin, signal) => run(consumer, { stdin, signal }),
        NEVER,
      );
    await through("busy 25 9000000; echo dump", "cat");
    await expect(through("sleep 1d", "cat")).rejects.toMatchObject({ code: "stalled" });

    const full = new PassThrough({ highWaterMark: 1 });
    await Promise.all([run("echo more than fits", { stdout: full }), sleep(25 * MINUTE).then(() => full.resume())]);
  });
});

describe("a command in a container", () => {
  async function server() {
    const twin = new EngineTwin();
    const { docker } = twin.connect();
    await docker.createAndStartContainer({ name: "db", image: BUSYBOX, command: ["sleep", "9d"] });
    const run = (script, task, api = docker) =>
      api.exec("db", { command: ["sh", "-c", script] }, { title: "the dump", silence: LENGTHY, ...task });
    const running = () =>
      twin.host.container("db").work.flatMap(({ command: [program, , script] }) => (program === "sh" ? script : []));
    return { twin, run, running };
  }

  test("is ended when it is given up, when it is interrupted, and when the other end of its pipe fails", async () => {
    const { run, running } = await server();
    await expect(run("sleep 1d", { workOf: "command" })).rejects.toMatchObject({ code: "stalled" });
    expect(running()).toEqual([]);

    const stop = new AbortController();
    const load = run("cat", { stdin: new PassThrough(), signal: stop.signal, workOf: "container" });
    await Promise.all([expect(load).rejects.toBe("enough"), sleep(MINUTE).then(() => stop.abort("enough"))]);
    expect(running()).toEqual([]);

    const failing = () => sleep(MINUTE).then(() => Promise.reject("full"));
    await expect(connect((sink) => run("sleep 1d", sink), failing, NEVER)).rejects.toBe("full");
    expect(running()).toEqual([]);
  });

  test.each([
    ["is silent", (twin) => twin.freeze()],
    ["does not answer that call", (twin) => twin.hang("endCommand")],
    ["refuses, as for an image with no shell", (twin) => twin.fail("endCommand")],
  ])("stays if the engine %s, which neither hides the error nor holds it up", async (_, fault) => {
    const { twin, run, running } = await server();
    const stop = new AbortController();
    const dump = expect(run("sleep 1d", { signal: stop.signal })).rejects.toBe("enough");
    await sleep(MINUTE);
    fault(twin);
    stop.abort("enough");
    expect(await twin.clock.time(dump)).toBeLessThan(6 * SECOND);
    expect(running()).toEqual(["sleep 1d"]);
  });

  test("that a killed backup has left is ended by the next of its kind, and another stack's dump is not", async () => {
    const { twin, run, running } = await server();
    const [killed, dump] = [new AbortController(), "test -e /ready || sleep 1d"];
    const { docker } = twin.connect("/", killed.signal);
    const left = Promise.allSettled([dump, "sleep 2d"].map((script) => run(script, { isExclusive: true }, docker)));
    await sleep(MINUTE).then(() => killed.abort());
    await sleep(2 * LENGTHY).then(() => left);
    expect(running()).toEqual([dump, "sleep 2d"]);

    await run("touch /ready");
    await run(dump, { isExclusive: true });
    expect(running()).toEqual(["sleep 2d"]);
  });
});
