// What `docker system prune --all --volumes` and `docker volume prune --all` leave of each guard, and what a guard goes by once its
// record has been removed all the same.
import { describe, expect, test } from "vitest";
import { takeInventory } from "../../src/backup/inventory.ts";
import { recordRun } from "../../src/backup/runs.ts";
import { scheduleState } from "../../src/backup/schedule.ts";
import { namedVolumes } from "../../src/backup/stack-volume.ts";
import { whilePaused } from "../../src/backup/steps.ts";
import { HOUR, MINUTE } from "../../src/core/duration.ts";
import { HomeportError } from "../../src/core/problem.ts";
import { assertOwner } from "../../src/engine/preflight/owner.ts";
import { noteUnfinishedCopy } from "../../src/engine/preflight/unfinished-copies.ts";
import { DataReplacement } from "../../src/operations/data/replacement.ts";
import { deploy } from "../../src/operations/deploy.ts";
import { destroy, destroyWithData } from "../../src/operations/destroy.ts";
import { recoverIfInterrupted, runLocked } from "../../src/operations/journal/locked.ts";
import { BUSYBOX } from "../support/deployment.ts";
import { twinDeployment } from "../support/twin/deployment.ts";

const DAY = 24 * HOUR;
const REQUEST = { project: "shop", command: "homeport restore", runsPulumi: false };
const APP = 'stack.service("app", (s) => idle(s).mount(stack.volume("data"), "/data"));';
const failure = new HomeportError({ message: "the disk is full" });

const recordsOn = ({ host }) => host.volumes.filter(({ Labels }) => Labels?.["homeport.record"]);
const kindsOn = (twin) =>
  [...new Set(recordsOn(twin).map(({ Labels }) => JSON.parse(Labels["homeport.record"]).kind))].sort();

/** As Podman's prune does, or `docker volume rm`. */
function removeRecords(twin) {
  for (const { Name } of recordsOn(twin)) twin.host.removeVolume(Name);
}

const CLEAN_UPS = [
  ["a clean-up", (twin) => twin.prune()],
  ["the removal of every record", removeRecords],
];

async function deployed(body = APP) {
  const stack = twinDeployment("shop").write(body);
  await stack.up();
  return { stack, twin: stack.twin };
}

test("records that an earlier release wrote are read, and outlive a clean-up once the lock has been taken", async () => {
  const { stack, twin } = await deployed();
  const kinds = ["copy", "detached", "link", "owner", "repository", "run"];
  const { records } = (await stack.context()).orchestrator;
  for (const kind of kinds.filter((one) => one !== "owner")) {
    const labels = {
      "homeport.record.project": "shop",
      "homeport.record": JSON.stringify({ format: 1, kind, data: { kind } }),
    };
    await stack.byHand.createVolume(`homeport-${kind}.shop.0123456789ab`, { labels });
  }
  const contents = async () =>
    (await records.list("shop")).map(({ kind, data }) => JSON.stringify([kind, data])).sort();
  const before = await contents();
  await stack.run(runLocked, REQUEST, async () => {});
  twin.prune();
  expect([kindsOn(twin), await contents()]).toEqual([kinds, before]);
});

describe.each(CLEAN_UPS)("after %s", (_, cleanUp) => {
  test("in a backup's pause, its lock still keeps others out, and its undo lets the service run", async () => {
    const { stack, twin } = await deployed();
    const meanwhile = async () => {
      for (const _command of ["system prune", "volume prune"]) {
        cleanUp(twin);
        await twin.clock.pass(MINUTE);
      }
      expect(await stack.failureOf(deploy)).toContain("holds the lock of shop");
      throw failure;
    };
    const backUp = (operation) => whilePaused(operation, [{ name: "shop_data" }], meanwhile);
    expect(await stack.failureOf(runLocked, REQUEST, backUp)).toMatch(/^the disk is full\nEverything is as it was/);
    expect([stack.process("app").State.Status, kindsOn(twin)]).toEqual(["running", ["owner"]]);
  });

  test("another stack of the same name is refused", async () => {
    const { stack, twin } = await deployed();
    cleanUp(twin);
    const other = { stackLabel: "other/shop", hasState: async () => false };
    await expect(assertOwner((await stack.context()).orchestrator, "shop", other)).rejects.toThrow(
      "belongs to the stack",
    );
  });

  test("a backup that has not run for days is overdue", async () => {
    const { stack, twin } = await deployed();
    const { orchestrator } = await stack.context();
    const time = new Date().toISOString();
    await orchestrator.records.add("shop", "repository", { fingerprint: "", since: time });
    await recordRun({ orchestrator, project: "shop" }, { task: "backup", time, id: "0a1b2c3d" });
    await twin.clock.pass(2 * DAY);
    cleanUp(twin);
    const plan = { project: "shop", backups: { service: "app", schedule: "0 4 * * *" } };
    const { backup } = await scheduleState(orchestrator.engine, plan, await orchestrator.records.list("shop"));
    expect(backup).toMatchObject({ isDue: true, isOverdue: true });
  });
});

test("a database whose copy was undone is still not deployed empty", async () => {
  const { edge, shop, twin } = await sharing();
  const { records } = (await edge.context()).orchestrator;
  await noteUnfinishedCopy(records, "shop", { database: "guest:shop", container: "old" });
  twin.prune();
  expect(await shop.failureOf(deploy)).toContain("the copy from old into guest:shop was undone");
});

test("a read-only service keeps its files, also on a volume that an earlier release made", async () => {
  const body = (motto) => `stack.service("app", (s) => idle(s).readOnly(true).file("/motto", "${motto}"));`;
  const stack = twinDeployment("shop");
  await stack.byHand.createVolume("homeport-files.shop.app");
  await stack.write(body("one")).up();
  stack.twin.prune();
  expect([await stack.exec("app", "cat", "/motto"), await stack.pending()]).toEqual(["one", []]);
});

describe("services that an operation has stopped", () => {
  const STACK = `stack.service("app", (s) => idle(s).image("shop:1").mount(stack.volume("data"), "/data").mount(stack.volume("other"), "/other"));`;
  const PATHS = ["/data/file", "/other/file", "/anonymous/file"];

  /** Takes the first steps of a restore of the volume `data`, and then does `next`. Returns what it fails with. */
  async function stopThen(next, { isHeld = true } = {}) {
    const stack = twinDeployment("shop").write(STACK);
    const { twin } = stack;
    const image = { Volumes: { "/anonymous": {} } };
    twin.host.addImage("shop:1", image);
    if (!isHeld) {
      twin.registry.set("shop:1", image);
      twin.fail("createAndStartContainer", (settings) => settings.image === "shop:1");
    }
    await stack.up();
    for (const path of PATHS) await stack.exec("app", "sh", "-c", `echo today > ${path}`);
    // As after a clean-up under an earlier release.
    for (const { Name } of recordsOn(twin).filter((one) => one.Name.includes("detached"))) twin.host.removeVolume(Name);
    const said = await stack.failureOf(({ plan, ...context }) =>
      runLocked(context, REQUEST, async (operation) => {
        const volumes = namedVolumes(plan).filter(({ key }) => key === "data");
        const request = { plan, values: {}, volumes, tools: { project: "shop", image: BUSYBOX }, reason: "" };
        await (await DataReplacement.begin(operation, request)).stopServices();
        next(stack);
        throw failure;
      }),
    );
    return { stack, twin, said };
  }

  async function expectAsItWas(stack) {
    expect(await stack.exec("app", "cat", ...PATHS)).toBe("today\ntoday\ntoday");
    expect([stack.twin.host.containers.length, await stack.pending()]).toEqual([1, []]);
  }

  test("come back with their volumes, network and image after a clean-up", async () => {
    const { stack, said } = await stopThen(({ twin }) => twin.prune());
    expect(said).toContain("Everything is as it was");
    await expectAsItWas(stack);
  });

  test("come back after a kill, and a week of clean-ups", async () => {
    const { stack, twin } = await stopThen((doomed) => doomed.kill(failure));
    await twin.clock.pass(7 * DAY);
    twin.prune();
    await stack.run(recoverIfInterrupted, "shop");
    await expectAsItWas(stack);
  });

  test("get an image that could not be held from its registry", async () => {
    const { stack, twin } = await stopThen((doomed) => doomed.twin.prune(), { isHeld: false });
    expect(twin.calls).toContain("pullImage");
    await expectAsItWas(stack);
  });

  test("are held no longer once the undo has been given up", async () => {
    const { stack, twin } = await stopThen((doomed) => doomed.kill(failure));
    await stack.run(runLocked, { ...REQUEST, force: true, abandon: true }, async () => {});
    expect(twin.host.containers.map(({ Name }) => Name)).toEqual(["/shop-app-1"]);
  });
});

/** A server of databases, which are the lines of a file. */
const server = (level) => `
  stack.add(defineContributor("server", (c) => {
    const server = c.service("server", (s) => idle(s).mount(c.volume("data"), "/data").environment({ LEVEL: "${level}" }));
    c.share(server, { kind: "server", details: {} });
  })());`;
const guest = (database) => `
  const host = stack.add(defineContributor("guest", (c) => {
    const shared = c.useShared({ stack: "edge", kind: "server" });
    c.claim(shared, "the database ${database}");
    c.declareDatabase({ name: "${database}", server: shared.name, commands: { list: ["cat", "/data/list"], dump: ["true"], load: ["true"] } });
    return shared.host;
  })());
  stack.service("app", (s) => idle(s).environment({ HOST: host }));`;

async function sharing() {
  const edge = twinDeployment("edge").write(server(1));
  const { twin } = edge;
  const shop = twinDeployment("shop", twin).write(guest("shop"));
  await edge.up();
  await shop.up();
  await edge.exec("server", "sh", "-c", "echo 100 shop > /data/list");
  return { edge, shop, twin };
}

async function savedKeys({ orchestrator, plan }) {
  const { items } = await takeInventory(orchestrator, { plan, keepOut: [] });
  return items.flatMap(({ key, omission }) => (omission ? [] : key));
}

describe.each(CLEAN_UPS)("a shared server, after %s,", (_, cleanUp) => {
  test("is not destroyed or taken out under its user, but after it", async () => {
    const { edge, shop, twin } = await sharing();
    cleanUp(twin);
    const refusal = "these stacks use the server of edge: shop";
    expect(await edge.failureOf(destroyWithData)).toContain(refusal);
    expect(await edge.write('stack.service("other", idle);').failureOf(deploy)).toContain(refusal);
    edge.write(server(1));
    await shop.run(destroy);
    expect((await edge.run(destroyWithData)).deletedVolumes).toHaveLength(1);
  });

  test("has its next container on its user's network", async () => {
    const { edge, twin } = await sharing();
    cleanUp(twin);
    expect(await edge.startedBy(() => edge.write(server(2)).up())).toEqual(["server"]);
    expect(edge.process("server").NetworkSettings.Networks.shop_guest.Aliases).toEqual(["guest"]);
  });

  test("has its user's database in that stack's backup", async () => {
    const { shop, twin } = await sharing();
    cleanUp(twin);
    expect(await shop.run(savedKeys)).toEqual(["guest:shop"]);
  });

  test("gives no new stack its user's database", async () => {
    const { shop, twin } = await sharing();
    cleanUp(twin);
    const thief = twinDeployment("thief", twin).write(guest("shop"));
    expect(await thief.failureOf(deploy)).toMatch(
      /shop already has the database shop|lost its record of how .* is used by shop/,
    );
    expect(await shop.startedBy(() => shop.up())).toEqual([]);
    expect(await thief.failureOf(deploy)).toContain("shop already has the database shop");
    expect(await thief.run(savedKeys)).toEqual([]);
    await thief.write(guest("own")).up();
  });
});

test("with no record, a backup fails if the shared server cannot be asked", async () => {
  const { edge, shop, twin } = await sharing();
  removeRecords(twin);
  await edge.process("server").stop();
  expect(await shop.failureOf(savedKeys)).toContain("the server of edge is not running");
});
