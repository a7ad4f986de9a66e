// mongoDump() on the real MongoDB: 8.0 with mongosh, and 5.0 with the old shell, which is quicker to start.
import { mongoDump } from "homeport/contributors";
import { beforeAll, expect, test } from "vitest";
import { MONGO_5, MONGO_8 } from "../../lab/mongo-images.ts";
import { loadLargeImages, startServer } from "../support/database-server.ts";
import { AWKWARD_MONGO, DESCRIBE_MONGO, everyBsonType, MONGO_FIRST_RUN } from "../support/mongo-content.ts";

const { obstacle, contents, dump, load } = mongoDump();
const ROOT = "the root";
const PASSWORD = `it's "$x" \\ @:/ ü`;
const LOGIN = [`--username=${ROOT}`, `--password=${PASSWORD}`, "--authenticationDatabase=admin"];
const FIRST_RUN = { "/docker-entrypoint-initdb.d/first.js": MONGO_FIRST_RUN };
const SEED = 20260;

const withLimit = (command, limit) => command.with(-1, String(limit));
const lines = (text) => text.split("\n").sort();

beforeAll(() => loadLargeImages([MONGO_5, MONGO_8]));

test("awkward content comes back whole, on another port, with root in files and a script for the first run", async () => {
  const settings = {
    command: ["--port", "27117"],
    environment: { MONGO_INITDB_ROOT_USERNAME_FILE: "/run/user", MONGO_INITDB_ROOT_PASSWORD_FILE: "/run/password" },
    files: { ...FIRST_RUN, "/run/user": `${ROOT}\n`, "/run/password": `${PASSWORD}\n` },
  };
  const [source, target] = await Promise.all([1, 2].map(() => startServer(MONGO_8.tag, settings)));
  const shell = (server, code, login = LOGIN) =>
    server.run(["mongosh", "--quiet", "--port=27117", ...login, "--eval", code]);
  // On a busy machine, a first run with mongosh takes longer than the minute that a backup waits.
  await expect.poll(() => source.run(obstacle), { timeout: 300_000 }).toBe("");
  await source.run(
    ["mongorestore", "--port=27117", ...LOGIN, "--db=wiki-ü", "--collection=types", "-"],
    everyBsonType(SEED),
  );
  await source.run(["mongofiles", "--port=27117", ...LOGIN, "--db=files", "put", "/usr/bin/busybox"]);
  const [, before] = (await shell(source, `${AWKWARD_MONGO}; print("-----"); { ${DESCRIBE_MONGO} }`)).split("-----\n");

  const listed = await source.run(contents);
  await target.run(load, await source.dump(dump));

  expect(await shell(target, DESCRIBE_MONGO)).toBe(before);
  expect(before).toContain('"types"');
  expect(lines(await target.run(contents))).toEqual(lines(listed));
  expect(lines(listed)).toEqual(
    expect.arrayContaining([
      'capped collection "wiki-ü".log',
      'collection "wiki-ü"."two\\nlines / 100%"',
      "collection admin.settings",
      "collection files.fs.chunks",
      "database first",
      'function "wiki-ü".double',
      'index "wiki-ü".notes."by title"',
      'role "wiki-ü"."it\'s \\"odd\\""',
      'time series "wiki-ü".weather',
      'user admin."the root"',
      'validator of "wiki-ü".notes',
      'view "wiki-ü"."first titles"',
    ]),
  );
  const app = ["--username=app", "--password=changed", "first"];
  expect(await shell(target, "db.seed.countDocuments()", app)).toBe("2");

  // Most servers have users and have never had a role of their own. mongorestore then sends another command.
  const plain = await startServer(MONGO_8.tag, {
    ...settings,
    files: { "/run/user": ROOT, "/run/password": PASSWORD },
  });
  await expect.poll(() => plain.run(obstacle), { timeout: 300_000 }).toBe("");
  await target.run(load, await plain.dump(dump));
  expect(await target.run(contents)).toBe('user admin."the root"');
});

/** Each row of `late` is written after its row of `early`, so no moment has more than one row between them. */
const WRITE = `for (let _id = 0; !db.stop.findOne(); _id++) { db.early.insertOne({ _id }); db.late.insertOne({ _id }); }`;
const GAP = "print(db.early.countDocuments({}) - db.late.countDocuments({}))";
/** One collection at a time, and slowly. */
const SLOW_DUMP = `#!/bin/sh
/opt/conda/bin/mongodump --numParallelCollections=1 "$@" && while [ -e /tmp/hold ]; do sleep 0.1; done`;

async function dumpDuringWrites(source, shell) {
  await source.run(
    ["sh", "-c", 'rm /usr/local/bin/mongodump; cat > "$0"; chmod +x "$0"', "/usr/bin/mongodump"],
    SLOW_DUMP,
  );
  // What lies between the two, by size or by name, takes a while to dump.
  await shell(source, "db.filler.insertMany(Array.from({ length: 30 }, () => ({ text: 'x'.repeat(1e6) })))");
  const writer = shell(source, WRITE);
  await expect.poll(() => shell(source, "db.late.findOne()")).not.toBe("null");
  const archive = await source.dump(dump);
  await shell(source, "db.stop.insertOne({})");
  await writer;
  return archive;
}

test("a server with no password is dumped as of one moment, and its lock ends however the dump does", async () => {
  const [source, target] = await Promise.all([1, 2].map(() => startServer(MONGO_5.tag)));
  const shell = (server, code) => server.run(["mongo", "--quiet", "--eval", code]);
  expect(await source.run(contents)).toBe("");
  await target.run(load, await dumpDuringWrites(source, shell));
  expect(await shell(target, GAP)).toMatch(/^[01]$/);
  expect(await source.run(withLimit(obstacle, 20))).toMatch(/^a dump of more than 20 MB would hold its writes back/);

  const isLocked = () => shell(source, "Boolean(db.adminCommand({ currentOp: 1 }).fsyncLock)");
  await source.run(["touch", "/tmp/hold"]);
  const killed = source
    .run(["sh", "-c", 'echo $$ > /tmp/pid; exec "$@" > /dev/null', "sh", ...dump])
    .catch(() => "killed");
  await expect.poll(isLocked).toBe("true");
  await source.run(["sh", "-c", "kill -KILL -$(cat /tmp/pid)"]);
  expect(await killed).toBe("killed");
  await expect.poll(isLocked).toBe("false");

  const slow = source.run(withLimit(dump, 2)).catch((error) => error.message);
  await expect.poll(isLocked).toBe("true");
  await expect.poll(isLocked).toBe("false");
  await source.run(["rm", "/tmp/hold"]);
  expect(await slow).toContain("held writes back for 2 seconds");
});

test("a replica set is dumped while it takes writes, and a load initiates it under its old address", async () => {
  const start = (flags) =>
    startServer(MONGO_5.tag, {
      command: [
        "sh",
        "-c",
        "echo abcdefgh > /tmp/key; chmod 400 /tmp/key; chown mongodb /tmp/key; exec docker-entrypoint.sh --replSet rs0 --keyFile /tmp/key",
      ],
      environment: { MONGO_INITDB_ROOT_USERNAME: ROOT, MONGO_INITDB_ROOT_PASSWORD: PASSWORD },
      flags,
    });
  const named = ["--add-host=chat-db:127.0.0.1"];
  const [source, target, scratch] = await Promise.all([start(named), start(named), start([])]);
  const shell = (server, code) => server.run(["mongo", "--quiet", ...LOGIN, "--eval", code]);
  expect(await source.run(obstacle)).toMatch(/^its replica set has not been initiated/);
  await shell(source, "rs.initiate({ _id: 'rs0', members: [{ _id: 0, host: 'chat-db:27017' }] })");
  expect(await source.run(withLimit(obstacle, 0))).toBe("");

  // A fault of 5.0.3, which later releases lack, is that it restores no users unless there is a role too.
  await shell(source, "db.createRole({ role: 'some', privileges: [], roles: [] })");
  const archive = await dumpDuringWrites(source, shell);
  await Promise.all([target.run(load, archive), scratch.run(load, archive)]);
  expect(await shell(target, `${GAP}; db.isMaster().me`)).toMatch(/^[01]\nchat-db:27017$/);
  expect(lines(await scratch.run(contents))).toEqual([
    "collection test.early",
    "collection test.filler",
    "collection test.late",
    "database test",
    "role test.some",
    'user admin."the root"',
  ]);

  const obstacleWith = (variable) => source.run(["env", variable, ...obstacle]);
  expect(await obstacleWith("MONGO_INITDB_ROOT_PASSWORD=old")).toMatch(
    /^it does not accept MONGO_INITDB_ROOT_PASSWORD\n/,
  );
  expect(await obstacleWith("MONGO_INITDB_ROOT_USERNAME=")).toMatch(/^it asks for a password/);
  await expect(source.run(["env", "MONGO_INITDB_ROOT_PASSWORD=old", ...dump])).rejects.toThrow(/Authentication failed/);
  await expect(scratch.run(load, archive.subarray(0, archive.length / 2))).rejects.toThrow(/Failed: /);
});
