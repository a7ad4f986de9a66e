// A stack's database in a shared server that is restored. test/e2e/sharing has it with Postgres and MariaDB.
import { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { beforeEach, expect, test } from "vitest";
import { formatStatus } from "../../src/cli/display/status.ts";
import { shellScript } from "../../src/core/shell-script.ts";
import { namesInDump } from "../../src/operations/data/dropped-databases.ts";
import { deploy } from "../../src/operations/deploy.ts";
import { preview } from "../../src/operations/preview.ts";
import { restore, verifyRestore } from "../../src/operations/restore.ts";
import { rotate } from "../../src/operations/rotate.ts";
import { BUSYBOX } from "../support/deployment.ts";
import { withFaults } from "../support/step-faults.ts";
import { twinDeployment } from "../support/twin/deployment.ts";

const KEY = "edge-toy:wiki";
const LOST = "the toy of edge does not have the database wiki, so wiki cannot log in";
const DIALECT = `{
  kind: "toy", scheme: "toy", port: 1, reservedNames: /^$/, longestName: 9, emptyServer: idle,
  list: ["toy", "list"], dump: ["toy", "dump"], load: ["toy", "load"], names: ["toy", "names"], logIn: ["toy", "logIn"],
}`;
const EDGE = `
  const backup = { dump: ["toy", "dumpAll"], load: ["toy", "loadAll"], databaseLine: "^(\\\\w+) " };
  const socket = stack.volume("socket", { backup: false });
  const service = stack.service("toy", (s) => idle(s).mount(stack.volume("data", { backup }), "/data").mount(socket, "/socket"));
  databaseHost(stack, ${DIALECT}, { service, socket, socketFolder: "/socket", image: "${BUSYBOX}", version: "1", shared: true });`;
const guest = (name) => `
  const { job, handleAfter } = sharedDatabaseHost(stack, ${DIALECT}, { stack: "edge" })
    .database("${name}", (s, password) => s.command(["toy", "make", "${name}"]).environment({ PASSWORD: password }));
  stack.service("app", (s) => idle(s).environment({ URL: handleAfter(job).url }));`;

let edge;
let wiki;
/** By name: `{ password, rows }`. */
let databases;
let before;

const inputOf = async ({ stdin }) => (typeof stdin === "string" ? stdin : text(stdin));
/** A STAND-IN for a database server's commands. */
const TOY = {
  make: ({ env }, name) => void databases.set(name, { rows: "", ...databases.get(name), password: env.PASSWORD }),
  names: ({ print }) => print([...databases.keys()].map((name) => `${name}\n`).join("")),
  list: ({ print }) => print([...databases].map(([name, { rows }]) => (rows ? `1 ${name}\n` : "")).join("")),
  logIn: async (process, name) => Number((await inputOf(process)) !== databases.get(name)?.password),
  dump: ({ print }, name) => print(databases.get(name).rows),
  load: async (process, name) => void Object.assign(databases.get(name), { rows: await inputOf(process) }),
  dumpAll: ({ print }) => print(`${[...databases].map(([name, one]) => `${name} ${JSON.stringify(one)}\n`).join("")}.`),
  async loadAll(process) {
    const lines = [...(await inputOf(process)).matchAll(/^(\w+) (.*)/gm)];
    databases = new Map(lines.map(([, name, one]) => [name, JSON.parse(one)]));
  },
};
const WRITE_DUMP = shellScript("../../src/operations/data/write-dump.sh", import.meta.url);

beforeEach(async () => {
  databases = new Map();
  edge = twinDeployment("edge").write(EDGE);
  wiki = twinDeployment("wiki", edge.twin).write(guest("wiki"));
  const { programs } = edge.twin.host;
  const { sh } = programs;
  programs.toy = (process, command, ...args) => TOY[command](process, ...args);
  programs.sh = async (process, ...args) =>
    args[1] === WRITE_DUMP ? process.files.write(args[3], { content: await inputOf(process) }) : sh(process, ...args);
  await edge.up();
  before = await edge.backUp();
  await wiki.up();
  databases.get("wiki").rows = "precious";
});

async function restoreEdge(folder = before) {
  await wiki.process("app").stop();
  const context = await edge.context();
  context.reporter.confirm = async () => context.reporter.note("asked");
  await restore(context, { folder });
}
const trouble = async () => (await wiki.status()).services.filter(({ kind }) => kind === "database");

test("the restore says which database goes before it asks, and so does --verify", async () => {
  const warning = "this backup of toy does not have the database wiki, so the stack wiki loses it";
  await wiki.process("app").stop();
  await edge.run(verifyRestore, { folder: before });
  expect(edge.said).toContain(warning);
  await restoreEdge(await edge.backUp());
  expect(edge.said).not.toContain("warning");
  await restoreEdge();
  expect(edge.said).toMatch(new RegExp(`${warning}.*asked`, "s"));
});

test("where the dump or a record does not tell, it says that a database may go", async () => {
  await wiki.process("app").stop();
  await edge.process("toy").stop();
  const files = await edge.backUp();
  await edge.up();
  await edge.run(verifyRestore, { folder: files });
  expect(edge.said).toContain("wiki may lose a database, since this backup of toy does not say which databases it has");

  const { records } = (await edge.context()).orchestrator;
  await records.remove((await records.list("edge")).flatMap(({ name, kind }) => (kind === "link" ? name : [])));
  await edge.run(verifyRestore, { folder: before });
  expect(edge.said).toContain("wiki may lose a database, since this backup of toy has only these databases: none");
});

test("the stack fails status, and up is refused, until the user agrees to an empty database", async () => {
  await restoreEdge();
  edge.twin.host.start(wiki.process("app"));
  const { ok, services } = await wiki.status();
  expect([ok, await trouble()]).toMatchObject([false, [{ name: KEY, state: "missing" }]]);
  expect(formatStatus(services)).toMatch(new RegExp(`${LOST}.*homeport restore.*--start-empty ${KEY}`, "s"));
  await wiki.run(preview);
  expect(wiki.said).toContain(LOST);
  expect([await wiki.failureOf(deploy), databases.size]).toEqual([expect.stringContaining(LOST), 0]);

  expect(await wiki.startedBy(() => wiki.run(deploy, { startEmpty: [KEY] }))).toEqual(["app", "shared-toy-db-wiki"]);
  expect([(await wiki.status()).ok, databases.get("wiki").rows]).toEqual([true, ""]);
  expect(await wiki.startedBy(() => wiki.run(deploy, { startEmpty: [KEY] }))).toEqual([]);
});

test.each([
  [
    "a clean-up and the loss of every record",
    () => {
      const { host } = edge.twin;
      edge.twin.prune();
      host.volumes = host.volumes.filter(({ Labels }) => !Labels?.["homeport.record"]);
    },
  ],
  ["the loss of state", () => wiki.standIn.forget()],
])("up is still refused after %s", async (_, lose) => {
  await restoreEdge();
  await lose();
  expect(await wiki.failureOf(deploy)).toContain(LOST);
  await wiki.run(deploy, { startEmpty: [KEY] });
  expect([(await wiki.status()).ok, databases.has("wiki")]).toEqual([true, true]);
});

test("its own backup brings the database back, and a restore that fails does not pass for that", async () => {
  const folder = await wiki.backUp();
  await restoreEdge();
  const { faulty } = withFaults(await wiki.context(), { "deploy app": "fail" });
  await expect(restore(faulty, { folder })).rejects.toThrow("Everything is as it was");
  expect(await trouble()).toMatchObject([{ name: KEY, state: "empty", ok: false }]);
  expect(await wiki.failureOf(deploy)).toContain(`the restore of the lost database ${KEY} was undone`);

  await wiki.run(restore, { folder });
  expect([(await wiki.status()).ok, databases.get("wiki").rows]).toEqual([true, "precious"]);
});

test("up sets a password again that the server's backup did not have yet", async () => {
  const folder = await edge.backUp();
  await wiki.run(rotate, "db-wiki");
  const today = { ...databases.get("wiki") };
  await restoreEdge(folder);
  expect(databases.get("wiki")).not.toEqual(today);
  await wiki.up();
  expect(databases.get("wiki")).toEqual(today);
  expect(await wiki.startedBy(() => wiki.up())).toEqual([]);
});

test("a database that is new to the stack is made with no question", async () => {
  await wiki.write(guest("newer")).up();
  expect([...databases.keys()]).toEqual(["wiki", "newer"]);
});

test("a server that cannot name its databases does not pass for one that has them", async () => {
  edge.twin.host.programs.toy = ({ complain }) => complain("too many clients") ?? 1;
  expect(await trouble()).toMatchObject([{ state: "not answering", advice: expect.stringContaining("too many") }]);
});

test("names are found in a dump wherever its pieces end", async () => {
  const pieces = ["CREATE o", "ne\n", "x".repeat(9000), "CREATE row\nCRE", "ATE two"].map((one) => Buffer.from(one));
  expect(await namesInDump(Readable.from(pieces), /^CREATE (\w+)/)).toEqual(["one", "two"]);
});
