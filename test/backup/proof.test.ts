// When a dump is loaded into a scratch server, and what follows if it does not come back whole. The real scheduler runs on the twins.
import { readdirSync } from "node:fs";
import { afterEach, beforeEach, describe, expect, test } from "vitest";
import { readManifest } from "../../src/backup/stores/folder/manifest.ts";
import { MINUTE } from "../../src/core/duration.ts";
import { backUp, backUpNow } from "../../src/operations/backup.ts";
import { drill } from "../../src/operations/drill.ts";
import { restore } from "../../src/operations/restore.ts";
import { scratchFolder } from "../support/scratch.ts";
import { Household, MOUNTS } from "../support/twin/household.ts";

const ROWS = `${MOUNTS.rows.folder}/rows`;
const NO_PROOF = 'stack.patch("db", (s) => s.noProof());';

let home, server, stack, inbox;
/** The process of each load so far. */
let loads;
/** Takes the place of the next loads. */
let load;
beforeEach(async () => {
  home = await new Household().moveIn();
  ({ server, stack, inbox } = home);
  ({ load } = server.host.programs);
  loads = [];
  server.host.programs.load = (process) => {
    loads.push(process);
    return load(process);
  };
});
afterEach(() => home.dispose());

const listed = async () => (await home.stack.listing()).mounts.find(({ service }) => service === "db");
function fillDisk() {
  const { sh } = server.host.programs;
  const withNoneFree = (print) => (piece) =>
    print(typeof piece === "string" ? piece.replace(/\d+ 0% /, "1 99% ") : piece);
  server.host.programs.sh = (process, ...args) => sh({ ...process, print: withNoneFree(process.print) }, ...args);
}
const leftovers = () =>
  [...server.host.containers, ...server.host.volumes, ...server.host.networks]
    .map(({ Name }) => Name)
    .filter((name) => name.includes("-drill-"));

test("the first dump is loaded into a scratch server that reaches nothing and leaves nothing, and later ones are not", async () => {
  expect((await listed()).reason).toBe("it is dumped, but there is no backup yet");
  const real = load;
  let networks;
  load = (process) => {
    networks = server.host.networks.filter(({ Name }) => Name in process.container.NetworkSettings.Networks);
    return real(process);
  };
  await home.nights(4);
  expect(loads.map(({ container }) => container.Name)).toEqual([expect.stringMatching(/^\/home-drill-\w+-db-1$/)]);
  expect(networks).toMatchObject([{ Name: expect.stringContaining("-drill-"), Internal: true }]);
  expect([inbox.of("success").length, inbox.of("failure"), leftovers()]).toEqual([4, [], []]);
  expect(await listed()).toMatchObject({ protected: true, reason: "it is dumped, and has been loaded back" });
});

test.each([
  ["a new table", () => server.alterDatabase("table notes")],
  ["other settings", () => home.edit({ more: 'stack.patch("db", (s) => s.environment({ MODE: "strict" }));' }).up()],
  ["a newer image under its tag", () => server.host.addImage(server.container("db").Config.Image)],
])("it is loaded again after %s", async (_, change) => {
  await home.night();
  await change();
  await home.nights(2);
  expect(loads).toHaveLength(2);
});

test("a night on which the database is stopped costs no new proof", async () => {
  await home.night();
  await server.container("db").stop();
  await home.night();
  expect((await listed()).reason).toBe("its files are saved, because it was not running");
  server.container("db").start();
  await home.night();
  expect(loads).toHaveLength(1);
});

test("the scratch server gets copies of its service's other mounts, and cannot write to the real ones", async () => {
  server.write("/n/db/first.sql", "a script");
  server.write("/n/db.conf", "settings");
  await home.edit({ more: 'stack.patch("db", (s) => s.volumes(["/n/db:/init", "/n/db.conf:/db.conf"]));' }).up();
  const seen = [];
  load = ({ files }) => {
    for (const path of ["/init/first.sql", "/db.conf"]) {
      seen.push(files.read(path)?.content);
      files.write(path, { content: "changed" });
    }
  };
  await stack.run(backUpNow);
  expect(seen).toEqual(["a script", "settings"]);
  expect([server.read("/n/db/first.sql"), server.read("/n/db.conf")]).toEqual(seen);
});

describe("a dump that does not come back whole", () => {
  test.each([
    ["table unloadable", /could not be loaded\s+function half\(integer\) does not exist/],
    ["table fragile", /has loaded, but without these:\s+table fragile\n/],
  ])("is reported that night, and latest restores the files: %s", async (line, why) => {
    await home.night();
    const [good] = home.backups;
    server.alterDatabase(line);
    const rows = server.read(ROWS);
    await home.nights(3);
    expect(inbox.of("success")).toHaveLength(1);
    expect(inbox.of("failure")).toEqual(Array(3).fill(expect.stringMatching(why)));
    expect(inbox.of("failure")[0]).toContain("the dump of rows has failed its proof, so its files are saved too");
    expect(inbox.of("failure")[0]).not.toContain("noProof");
    expect([home.backups[0], (await home.status()).ok, leftovers()]).toEqual([good, false, []]);
    expect(await listed()).toMatchObject({ protected: true, reason: expect.stringContaining("failed its proof") });
    expect(home.repository.snapshots.at(-2).files.get("/dumps/rows.dump").content).toBe(rows);

    await home.newServer().run(restore, { id: "latest" });
    expect(home.server.read(ROWS)).toBe(rows);
  });

  test("has its files saved in a pause, also into a folder, and is a dump again once it loads", async () => {
    const parent = scratchFolder();
    const paused = [];
    server.host.onStatus = (id, status) => status === "paused" && paused.push(id);
    server.alterDatabase("table unloadable");
    expect(await stack.failureOf(backUp, { parent })).toContain("its files are saved too");
    expect(paused).toContain(server.container("db").Id);
    const folder = `${parent}/${readdirSync(parent)[0]}`;
    expect(readManifest(folder).volumes.rows.kind).toBe("files");
    expect(readdirSync(folder)).toEqual(expect.arrayContaining(["rows.dump.gz", "rows.tar.gz"]));

    server.alterDatabase("table unloadable", { isGone: true });
    expect(readManifest(await stack.run(backUp, { parent })).volumes.rows.kind).toBe("dump");
  });

  test("for its rows alone is found by the drill, and the next backup saves the files", async () => {
    await home.night();
    server.alterDatabase("an unloadable row");
    await home.night();
    expect(await stack.failureOf(drill)).toContain("function half(integer) does not exist");
    await home.night();
    expect(inbox.of("failure")).toEqual([expect.stringContaining("its files are saved too")]);
    expect((await stack.run(drill)).services).toContain("db");
  });

  test("fails a drill, and gets a warning from a restore, which may have nothing better", async () => {
    await home.edit({ more: NO_PROOF }).up();
    server.alterDatabase("table fragile");
    await home.night();
    expect(await stack.failureOf(drill)).toMatch(/failed its drill\s+.*without these:\s+table fragile/);
    await home.restore();
    expect(stack.said).toMatch(/warning: the dump of rows has loaded, but without these:\s+table fragile/);
  });
});

describe("no backup is lost to", () => {
  test.each([
    ["a load that hangs", () => (load = () => new Promise(() => {})), "to load its dump"],
    [
      "a scratch server that does not start",
      () => (server.host.programs.database = ({ complain }) => complain("out of memory\n") ?? 1),
      "out of memory",
    ],
    ["a disk with no room for a scratch server", () => fillDisk(), NO_PROOF],
    [
      "contents that cannot be listed",
      () => (server.host.programs.contents = ({ complain }) => complain("permission denied\n") ?? 1),
      "permission denied",
    ],
  ])("%s", async (_, fault, why) => {
    fault();
    await home.night();
    expect(inbox.of("failure")).toEqual([expect.stringContaining(why)]);
    expect([home.copyIn(home.backups[0], "rows"), leftovers()]).toEqual([{ rows: server.read(ROWS) }, []]);
  });

  test("a scheduler that is killed in a proof", async () => {
    const real = load;
    load = () => {
      load = real;
      server.killScheduler();
    };
    await home.night();
    await home.clock.pass(5 * MINUTE);
    expect([inbox.of("success").length, loads.length, leftovers()]).toEqual([1, 2, []]);
  });
});

test("a table that comes or goes during the dump raises no alarm", async () => {
  server.alterDatabase("table going");
  const { dump } = server.host.programs;
  server.host.programs.dump = async (process) => {
    server.alterDatabase("table going", { isGone: true });
    await dump(process);
    server.alterDatabase("table coming");
  };
  await home.night();
  expect([loads.length, inbox.of("failure")]).toEqual([1, []]);
});

test("with noProof nothing is loaded, and backups says so until a drill has", async () => {
  expect(await stack.startedBy(() => home.edit({ more: NO_PROOF }).up())).toEqual([]);
  await home.night();
  expect([loads, inbox.of("success").length]).toEqual([[], 1]);
  expect(await listed()).toMatchObject({ protected: true, reason: "it is dumped, and never loaded" });
  await stack.run(drill);
  expect((await listed()).reason).toBe("it is dumped, and a drill has loaded it");
});

test("a database that knows that its dump would not be whole is saved as files, with a warning and no alarm", async () => {
  server.write(
    `${MOUNTS.rows.folder}/obstacle`,
    "its account cannot see the database second\nGive it root's password.",
  );
  const id = await stack.run(backUpNow);
  expect(stack.said).toContain(
    "warning: rows is saved as files, because its account cannot see the database second\nGive",
  );
  expect([loads, home.copyIn(id, "rows").rows]).toEqual([[], server.read(ROWS)]);
  expect((await listed()).reason).toBe("its files are saved, because its account cannot see the database second");
});
