// What `upgrade`, `copy-database` and the backup of a shared database do with a dump that does not come back whole.
import { readdirSync } from "node:fs";
import { text } from "node:stream/consumers";
import { beforeEach, expect, test } from "vitest";
import { shellScript } from "../../src/core/shell-script.ts";
import { backUp } from "../../src/operations/backup.ts";
import { copyDatabase } from "../../src/operations/copy-database.ts";
import { verifyRestore } from "../../src/operations/restore.ts";
import { upgrade } from "../../src/operations/upgrade.ts";
import { BUSYBOX } from "../support/deployment.ts";
import { scratchFolder } from "../support/scratch.ts";
import { twinDeployment } from "../support/twin/deployment.ts";

const WRITE_DUMP = shellScript("../../src/operations/data/write-dump.sh", import.meta.url);
const MISSING = /has loaded, but without these:\s+table fragile/;
const COMMANDS = `dump: ["toy", "dump"], load: ["toy", "load"], contents: ["toy", "dump"]`;
const DIALECT = `{
  kind: "toy", scheme: "toy", port: 1, reservedNames: /^$/, longestName: 9, emptyServer: idle, list: ["toy", "list"], ${COMMANDS},
}`;
const server = (version) => `
  const format = { files: ["version"], expected: "${version}", advice: "Upgrade." };
  const data = stack.volume("data", { format, backup: { ${COMMANDS}, obstacle: ["toy", "obstacle"] } });
  const socket = stack.volume("socket", { backup: false });
  const service = stack.service("toy", (s) => idle(s).mount(data, "/data").mount(socket, "/socket")
    .command(["sh", "-c", "test -e /data/version || echo ${version} > /data/version; exec sleep 1d"]));
  databaseHost(stack, ${DIALECT}, { service, socket, socketFolder: "/socket", image: "${BUSYBOX}", version: "1", shared: true });`;
const GUEST = `
  stack.service("old", idle);
  const { job, handleAfter } = sharedDatabaseHost(stack, ${DIALECT}, { stack: "edge" }).database("wiki", (s) => s.command(["true"]));
  stack.service("app", (s) => idle(s).environment({ URL: handleAfter(job).url }));`;

const tablesIn = ({ files }) => files.read("/data/tables")?.content ?? "";
/** A STAND-IN for a server with one database, which is the names of its tables. Its loader loses the one that is fragile. */
const TOY = {
  dump: (process) => process.print(tablesIn(process)),
  list: (process) => process.print(tablesIn(process) && "1 wiki\n"),
  load: async ({ files, stdin }) =>
    files.write("/data/tables", { content: (await text(stdin)).replace("table fragile\n", "") }),
  obstacle: ({ files, print }) => print(files.read("/data/obstacle")?.content ?? ""),
};
const TABLES = "table notes\ntable fragile\n";

let edge;
let wiki;
beforeEach(async () => {
  edge = twinDeployment("edge").write(server(1));
  wiki = twinDeployment("wiki", edge.twin).write(GUEST);
  const { programs } = edge.twin.host;
  const { sh } = programs;
  programs.toy = (process, command) => TOY[command](process);
  programs.sh = async (process, ...args) =>
    args[1] === WRITE_DUMP
      ? process.files.write(args[3], { content: await text(process.stdin) })
      : sh(process, ...args);
  await edge.up();
});

const write = (container, name, content) => container.files.write(`/data/${name}`, { content });

test("an upgrade that loses a table is undone", async () => {
  write(edge.process("toy"), "tables", TABLES);
  expect(await edge.write(server(2)).failureOf(upgrade, "toy")).toMatch(MISSING);
  expect(await edge.exec("toy", "cat", "/data/version", "/data/tables")).toBe(`1\n${TABLES}`.trimEnd());
});

test("an upgrade of a server that can give no whole dump is refused before anything stops", async () => {
  write(edge.process("toy"), "obstacle", "it has an extension that no dump can hold");
  const refuse = async () =>
    expect(await edge.write(server(2)).failureOf(upgrade, "toy")).toBe(
      "toy cannot be upgraded by a dump, because it has an extension that no dump can hold",
    );
  expect(await edge.startedBy(refuse)).toEqual([]);
});

test("a copy that loses a table is undone", async () => {
  await wiki.up();
  write(wiki.process("old"), "tables", TABLES);
  expect(await wiki.failureOf(copyDatabase, { container: "wiki-old-1", database: "wiki" })).toMatch(MISSING);
  expect(tablesIn(edge.process("toy"))).toBe("");
});

test("a shared database is proved in a server of its own, and gets a doubt if it fails, since it has no files", async () => {
  await wiki.up();
  const parent = scratchFolder();
  write(edge.process("toy"), "tables", "table notes\n");
  await wiki.backUp({ parent });
  expect(wiki.said).toContain("Loading the dump of edge-toy:wiki into a scratch server…");

  write(edge.process("toy"), "tables", TABLES);
  const alarm = await wiki.failureOf(backUp, { parent });
  expect(alarm).toMatch(MISSING);
  expect(tablesIn(edge.process("toy"))).toBe(TABLES);
  const folder = `${parent}/${readdirSync(parent).sort()[1]}`;
  expect(await wiki.failureOf(verifyRestore, { folder })).toContain(
    "saved with a doubt: the dump of edge-toy:wiki has failed",
  );

  await wiki.write(`${GUEST} stack.patch("shared-toy-db-wiki", (s) => s.noProof());`).backUp({ parent });
  expect(wiki.said).not.toContain("scratch server");
});
