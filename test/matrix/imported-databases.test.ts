// An imported stack with four kinds of database, each with awkward content: from the real scheduler to a new engine with Docker 28.
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test, vi } from "vitest";
import { BACKUP_IMAGES, MARIADB, REMOTE_ENDS } from "../../lab/image-recipes.ts";
import { MONGO_5 } from "../../lab/mongo-images.ts";
import { POSTGIS } from "../../lab/postgres-images.ts";
import { VALKEY } from "../../lab/valkey-image.ts";
import * as mysql from "../support/awkward-mysql.ts";
import * as postgres from "../support/awkward-postgres.ts";
import { Deployment, succeeded } from "../support/deployment.ts";
import { ownEngine } from "../support/engines.ts";
import { AWKWARD_MONGO, DESCRIBE_MONGO, MONGO_FIRST_RUN } from "../support/mongo-content.ts";
import { awkwardKeys } from "../support/redis-content.ts";
import { ntfyServer } from "../support/remote-ends.ts";
import { scratchFolder, writeFiles } from "../support/scratch.ts";

const COMPOSE = `name: atlas
services:
  maps:
    image: postgis/postgis:17-3.5
    environment: { POSTGRES_USER: atlas, POSTGRES_PASSWORD: secret }
    volumes: [./maps:/var/lib/postgresql/data]
  shop:
    image: mariadb:11.8
    environment: { MARIADB_ROOT_PASSWORD: secret, MARIADB_DATABASE: shop }
    volumes: [shop:/var/lib/mysql]
  blog:
    image: mariadb:11.8
    environment: { MARIADB_RANDOM_ROOT_PASSWORD: "yes", MARIADB_DATABASE: blog, MARIADB_USER: blog, MARIADB_PASSWORD: blog }
    volumes: [./blog:/var/lib/mysql, ./second.sql:/docker-entrypoint-initdb.d/second.sql]
  cache:
    image: valkey/valkey:8
    command: --appendonly yes --enable-debug-command local
    volumes: [./cache:/data]
  chat:
    image: mongo:5.0
    environment: { MONGO_INITDB_ROOT_USERNAME: root, MONGO_INITDB_ROOT_PASSWORD: secret }
    volumes: [chat:/data/db, ./first-run:/docker-entrypoint-initdb.d]
volumes: { shop: {}, chat: {} }
`;
/** Its row passed the check as that was at first. */
const UNLOADABLE = `CREATE FUNCTION is_fine() RETURNS boolean LANGUAGE sql AS 'SELECT true';
CREATE TABLE lapsed (note text CHECK (is_fine())); INSERT INTO lapsed VALUES ('precious');
CREATE OR REPLACE FUNCTION is_fine() RETURNS boolean LANGUAGE sql AS 'SELECT false';`;
const NEEDED = [POSTGIS, MARIADB, VALKEY, MONGO_5, REMOTE_ENDS, ...BACKUP_IMAGES];
const PATIENTLY = { timeout: 500_000, interval: 2000 };

/** By service: a client that reads its standard input. Postgres's comes over TCP, where the server of a first run does not answer. */
const CLIENTS = {
  maps: ["psql", "--host=127.0.0.1", "--username=atlas", "--set=ON_ERROR_STOP=1", "-qAt"],
  shop: ["mariadb", "-psecret", "--binary-mode", "--comments", "--default-character-set=utf8mb4", "-BN", "shop"],
  blog: ["mariadb", "--host=127.0.0.1", "--user=second", "-psecond", "-BN", "second"],
  cache: ["valkey-cli"],
  chat: [
    "sh",
    "-c",
    "cat > /tmp/script.js; mongo --quiet -u root -p secret --authenticationDatabase admin /tmp/script.js",
  ],
};

let engine, stack, ntfy, password, good, before;
const ask = (on, service, input, ...flags) =>
  on.docker(["exec", "--interactive", on.container(service), ...CLIENTS[service], ...flags], { input });
const untilAnswer = (answer, question) => vi.waitFor(async () => expect(await question()).toBe(answer), PATIENTLY);
const homeport = (...args) => succeeded(stack.homeport(args));

/** All that the five servers hold. */
const dataOn = (on) =>
  Promise.all([
    on.exec("maps", "sh", "-c", "pg_dumpall --username=atlas | grep -v '^.\\(un\\)\\?restrict '"),
    mysql.databaseState((statement) => ask(on, "shop", statement), "shop"),
    ask(on, "blog", "SELECT * FROM notes"),
    ask(on, "cache", "DEBUG DIGEST"),
    ask(on, "chat", DESCRIBE_MONGO),
  ]);

/** Lets the scheduler run until it has called one of the two URLs once more. Returns all that each has got. */
async function night() {
  const calls = () => Promise.all([ntfy.messages("good"), ntfy.messages("bad")]);
  const earlier = (await calls()).flat().length;
  await stack.docker(["start", stack.container("backups")]);
  await expect.poll(async () => (await calls()).flat().length, PATIENTLY).toBeGreaterThan(earlier);
  await stack.docker(["stop", stack.container("backups")]);
  return calls();
}

beforeAll(async () => {
  engine = await ownEngine("atlas", NEEDED, { docker: "28" });
  stack = new Deployment("atlas", { env: engine.env });
  ntfy = await ntfyServer(stack);
  writeFiles(stack.folder, {
    "old/compose.yaml": COMPOSE,
    "old/second.sql": mysql.SECOND_DATABASE,
    "old/first-run/first.js": MONGO_FIRST_RUN,
  });
  await homeport("import", "old/compose.yaml", "--out", "stacks/atlas.ts");
  await homeport("up", "--yes");
  await untilAnswer("1", () => ask(stack, "maps", "SELECT 1"));
  await untilAnswer("0", () => ask(stack, "shop", "SELECT @@skip_networking"));
  await untilAnswer("", () => ask(stack, "blog", "INSERT INTO notes VALUES ('precious')"));
  await untilAnswer("mongod", () => stack.exec("chat", "cat", "/proc/1/comm"));
  await untilAnswer("1", () => ask(stack, "chat", "print(1)"));
  await Promise.all([
    ask(stack, "maps", postgres.PLACES_AND_VECTORS + postgres.AWKWARD_SERVER + postgres.AWKWARD_DATABASE),
    ask(stack, "shop", mysql.AWKWARD_DATABASE + mysql.AWKWARD_SERVER),
    ask(stack, "cache", awkwardKeys(1), "--pipe"),
    ask(stack, "chat", AWKWARD_MONGO),
  ]);
  before = await dataOn(stack);

  const source = readFileSync(join(stack.folder, "stacks/atlas.ts"), "utf8");
  const backups = `stack.add(backups({ repository: "${scratchFolder()}", schedule: "* * * * *",
    notify: { success: "${ntfy.url}/good", failure: "${ntfy.url}/bad" } }));`;
  const edited = source.replace("{ mongoDump,", "{ backups, mongoDump,").replace("}, OPTIONS", `${backups}}, OPTIONS`);
  writeFiles(stack.folder, { "stacks/atlas.ts": edited });
  await homeport("up", "--yes");
  await stack.docker(["stop", stack.container("backups")]);
  password = (await homeport("secret", "show", "backups-password")).stdout;
});

test("the schedule dumps and proves four servers, and saves the files of one whose dump would lack a database", async () => {
  const [saved, alarms] = await night();
  expect([saved, alarms]).toEqual([[expect.stringMatching(/^Saved the backup \w{8} of atlas/)], []]);
  [good] = /(?<=backup )\w{8}/.exec(saved[0]);
  const { stdout } = await homeport("backups");
  expect(stdout.match(/^\w+(?=:.* yes +it is dumped, and has been loaded back$)/gm)).toEqual([
    "cache",
    "chat",
    "maps",
    "shop",
  ]);
  expect(stdout).toMatch(/^blog:\S+ .* yes +its files are saved, because .* the database second$/m);
});

test("a dump that no longer loads is reported on the night that it is taken", async () => {
  await ask(stack, "maps", UNLOADABLE);
  const [saved, [alarm]] = await night();
  expect(saved).toHaveLength(1);
  expect(alarm).toMatch(
    /the dump of maps:\S+ has failed its proof, so its files are saved too.*"lapsed" violates check/s,
  );
});

test("all comes back on a new engine from the dumps, and the unloadable table from the files", async () => {
  await engine.discard();
  const { env } = await ownEngine("atlas-anew", NEEDED, { docker: "28" });
  const clone = new Deployment("atlas", { env: { ...env, HOMEPORT_SECRET_BACKUPS_PASSWORD: password } });
  const source = readFileSync(join(stack.folder, "stacks/atlas.ts"), "utf8");
  // This scheduler is to leave the repository alone.
  writeFiles(clone.folder, { "stacks/atlas.ts": source.replace("* * * * *", "0 0 29 2 *") });
  cpSync(join(stack.folder, "Pulumi.atlas.yaml"), join(clone.folder, "Pulumi.atlas.yaml"));

  const { stderr } = await succeeded(clone.homeport(["restore", good, "--yes"]));
  expect(stderr).not.toContain("without these");
  await untilAnswer("1", () => ask(clone, "blog", "SELECT 1"));
  expect(await dataOn(clone)).toEqual(before);

  await succeeded(clone.homeport(["restore", "latest", "--only", "maps", "--yes"]));
  await untilAnswer("precious", () => ask(clone, "maps", "TABLE lapsed"));
});
