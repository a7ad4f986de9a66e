// redisDump() and redis() share their scripts. Here they run on the real Valkey, with BusyBox's tools, and on the real Redis.
import { redis, redisDump } from "homeport/contributors";
import { beforeAll, expect, test } from "vitest";
import { VALKEY } from "../../lab/valkey-image.ts";
import { loadLargeImages, startServer } from "../support/database-server.ts";
import { planOf } from "../support/plans.ts";
import { awkwardKeys, LISTED_KEYS } from "../support/redis-content.ts";

const REDIS = "homeport-lab/redis:8";
const PASSWORD = "two words $x";
/** A server otherwise waits five seconds for more replicas. */
const AT_ONCE = "--repl-diskless-sync-delay 0";
const { obstacle, contents, dump } = redisDump();

beforeAll(() => loadLargeImages([VALKEY]));

test.each([
  ["valkey", VALKEY.tag, "appendonly.aof", "--appendonly yes"],
  ["redis", REDIS, "dump.rdb", ""],
])("%s starts from its snapshot with every value, and lists the same", async (name, image, file, flags) => {
  const method = redisDump(file);
  const start = (before) =>
    startServer(image, {
      command: [
        "sh",
        "-c",
        `${before} exec ${name}-server --port 6400 --requirepass "$(cat /run/word)" --enable-debug-command yes ${AT_ONCE} ${flags}`,
      ],
      files: { "/run/word": `${PASSWORD}\n` },
    });
  const [source, target] = await Promise.all([start(""), start("until [ -e /tmp/go ]; do sleep 0.1; done;")]);
  const client = (server, words, input) => server.run([`${name}-cli`, "-p", "6400", "-a", PASSWORD, ...words], input);
  expect(await source.run(method.obstacle)).toBe("");
  expect(await client(source, ["--pipe"], awkwardKeys(20260))).toContain("errors: 0");
  expect((await source.run(method.contents)).split("\n")).toEqual(LISTED_KEYS);

  await target.run(["sh", "-c", `cat > /data/${file}; touch /tmp/go`], await source.dump(method.dump));
  expect((await target.run(method.contents)).split("\n")).toEqual(LISTED_KEYS);
  expect(await client(target, ["debug", "digest"])).toBe(await client(source, ["debug", "digest"]));
});

test.each([
  ["saves nothing", ["--save", ""]],
  ["may evict any key", ["--maxmemory", "100mb", "--maxmemory-policy", "allkeys-lru"]],
])("a cache that %s promises no key", async (_, command) => {
  const server = await startServer(VALKEY.tag, { command });
  expect(await server.run(obstacle)).toBe("");
  await server.run(["valkey-cli", "set", "key", "value"]);
  expect(await server.run(contents)).toBe("");
});

const shell = (line) => ({ command: ["sh", "-c", line] });

test.each([
  ["a password among Valkey's extra flags", { environment: { VALKEY_EXTRA_FLAGS: `--requirepass word ${AT_ONCE}` } }],
  [
    "a password in a variable",
    { ...shell(`exec valkey-server --requirepass \${WORD:?unset} ${AT_ONCE}`), environment: { WORD: "word" } },
  ],
  ["only a socket", shell(`exec valkey-server --port 0 --unixsocket /tmp/socket ${AT_ONCE}`)],
  ["no CONFIG", shell(`exec valkey-server --rename-command CONFIG "" ${AT_ONCE}`)],
  [
    "settings that are mounted into its folder",
    { command: ["/data/own.conf"], files: { "/data/own.conf": AT_ONCE.slice(2) }, flags: ["--user=999"] },
  ],
])("a server with %s is dumped", async (_, settings) => {
  const server = await startServer(VALKEY.tag, settings);
  expect(await server.run(obstacle)).toBe("");
  expect(await server.run(contents)).toBe("");
  expect(await server.run(dump)).toMatch(/^(REDIS|VALKEY)\d/);
});

test.each([
  [
    "valkey-server --appendonly yes",
    'it starts from appendonly.aof, and not from dump.rdb\nSay so in the stack: redisDump("appendonly.aof")',
  ],
  ["valkey-server --cluster-enabled yes", "it is a node of a cluster"],
  ["valkey-server --replicaof 127.0.0.1 6400", "it is a replica that does not reach its primary"],
  ['valkey-server --rename-command SYNC ""', "its SYNC command is turned off"],
  ["echo 'user default on nopass ~* +@all -sync' | valkey-server -", "its default user may not run SYNC"],
  ["echo 'requirepass hidden' | valkey-server -", "it accepts no password"],
  ["touch own.conf; valkey-server own.conf", "a restore of a snapshot would remove /data/own.conf"],
  ["touch /tmp/own.conf; valkey-server /tmp/own.conf --sentinel --port 6379", "it is a sentinel"],
])("`%s` is saved as files, because %s", async (line, reason) => {
  const server = await startServer(VALKEY.tag, shell(line));
  expect(await server.run(obstacle)).toContain(reason);
});

test("redis() reaches its server by the service's name only from a second container", async () => {
  const { backup } = planOf((stack) => stack.add(redis())).volumes["redis-data"];
  const server = await startServer(REDIS, {
    ...shell(`exec redis-server --requirepass "$(cat /run/secrets/*)" --bind 127.0.0.2 ${AT_ONCE}`),
    files: { "/run/secrets/redis-password": PASSWORD },
    flags: ["--add-host=redis:127.0.0.2"],
  });
  const fromJob = (command) => server.run(["env", "-u", "HOMEPORT_COMMAND", ...command]);
  expect(await fromJob(backup.obstacle)).toBe("");
  await server.run(["redis-cli", "-h", "redis", "-a", PASSWORD, "set", "key", "value"]);
  expect(await fromJob(backup.contents)).toBe("keys in database 0");
  expect(await fromJob(backup.dump)).toContain("value");

  // A scratch copy must not be answered by the real server.
  await server.run(["redis-server", "--bind", "127.0.0.1", "--daemonize", "yes"]);
  expect(await server.run(backup.contents)).toBe("");
});
