// With the real Pulumi and the real scheduler: from a Compose project to its data on a new engine.
import { cpSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { BACKUP_IMAGES, BUSYBOX, IMAGES, REMOTE_ENDS } from "../../../lab/image-recipes.ts";
import { Deployment, succeeded } from "../../support/deployment.ts";
import { ownEngine } from "../../support/engines.ts";
import { ntfyServer, restServer } from "../../support/remote-ends.ts";
import { scratchFolder, writeFiles } from "../../support/scratch.ts";

const COMPOSE = `name: photos
services:
  db:
    image: postgres:17
    container_name: photos-db
    restart: unless-stopped
    environment: { POSTGRES_USER: photos, POSTGRES_PASSWORD: "\${DB_PASSWORD:?}" }
    volumes: [./pgdata:/var/lib/postgresql/data]
  app:
    image: ${BUSYBOX.tag}
    init: true
    restart: unless-stopped
    command: sleep 1d
    depends_on: [db]
    volumes: [./uploads:/uploads]
`;
const NEEDED = [IMAGES[0], BUSYBOX, REMOTE_ENDS, ...BACKUP_IMAGES];
const PATIENTLY = { timeout: 400_000, interval: 2000 };
const offSite = scratchFolder();
const restarting = ["--restart=always", `--volume=${offSite}:/srv`];

let engine, stack, repository, ntfy, password;
const sql = (on, statement) =>
  on.docker(["exec", "photos-db", "psql", "--host=127.0.0.1", "--username=photos", "-qAtc", statement]);
const homeport = (...args) => succeeded(stack.homeport(args));
const edit = (from, to) => {
  const file = join(stack.folder, "stacks/photos.ts");
  writeFiles(stack.folder, { "stacks/photos.ts": readFileSync(file, "utf8").replace(from, to) });
};
/** Its project makes a passphrase for itself, as a user's does. */
const onEngine = ({ env }, more) =>
  new Deployment("photos", {
    env: { ...env, PULUMI_CONFIG_PASSPHRASE: undefined, PULUMI_BACKEND_URL: undefined, ...more },
  });

beforeAll(async () => {
  engine = await ownEngine("scheduled", NEEDED);
  stack = onEngine(engine, { SMTP_PASSWORD: "only in the backup" });
  [repository, ntfy] = await Promise.all([
    restServer(stack, { flags: restarting }),
    ntfyServer(stack, { flags: ["--restart=always"] }),
  ]);
  writeFiles(stack.folder, {
    "old/compose.yaml": COMPOSE,
    "old/.env": "DB_PASSWORD=hunter22\n",
    "old/uploads/2026/cat.jpg": "a cat",
  });
  await homeport("import", "old/compose.yaml", "--out", "stacks/photos.ts");
  edit("{ postgresDump }", "{ backups, postgresDump }");
  edit(
    "}, OPTIONS",
    `stack.patch("app", (s) => s.environment({ SMTP: stack.requiredSecret("smtp-password"), KEY: stack.secret("key") }));
    stack.add(backups({ repository: "${repository.url}", schedule: "* * * * *", drill: "* * * * *", timeZone: "Pacific/Chatham",
      notify: { success: "${ntfy.url}/good", failure: "${ntfy.url}/bad" } }));
    }, OPTIONS`,
  );
});

test("the schedule backs up and drills with no process on the client, and calls ntfy", async () => {
  const { stderr } = await homeport("up", "--yes");
  // The schedule must not begin before the row is there.
  await stack.docker(["pause", stack.container("backups")]);
  expect(stderr).toContain("warning: save the password of the repository");
  password = (await homeport("secret", "show", "backups-password")).stdout;
  await expect.poll(() => sql(stack, "create table notes as select 'precious' as note"), PATIENTLY).toBe("");
  await stack.docker(["unpause", stack.container("backups")]);

  const log = () => stack.docker(["logs", stack.container("backups")]);
  await expect.poll(log, PATIENTLY).toMatch(/passed its drill|failed/);
  await stack.docker(["stop", stack.container("backups")]);
  expect(await log()).toContain(
    "It restored db:/var/lib/postgresql/data, app:/uploads. These were healthy on it: app, db.",
  );
  expect(await log()).not.toContain(password);
  expect([(await ntfy.messages("good"))[0], await ntfy.messages("bad")]).toEqual([
    expect.stringMatching(/^Saved the backup \w{8} of photos\.$/),
    [],
  ]);
  expect((await stack.homeport(["status"])).stdout).toMatch(
    /The last good backup was .* minutes? ago\.\nThe last good drill was/,
  );
});

test("it comes back with the engine and runs what it has missed, and a failure calls the other URL", async () => {
  await stack.docker(["rm", "--force", repository.name]);
  await stack.docker(["start", stack.container("backups")]);
  await engine.stop();
  await engine.start();
  await expect
    .poll(async () => (await ntfy.messages("bad"))[0], PATIENTLY)
    .toMatch(/^The backup of photos failed: .*connection refused/s);
});

test("with a new engine, a clone and the password, restore latest brings back every row, file and secret", async () => {
  const secrets = (on) => on.exec("app", "sh", "-c", 'echo "$SMTP $KEY"');
  const before = await secrets(stack);
  await engine.discard();
  const clone = onEngine(await ownEngine("replacement", NEEDED));
  for (const name of ["stacks", "Pulumi.photos.yaml"])
    cpSync(join(stack.folder, name), join(clone.folder, name), { recursive: true });
  rmSync(stack.folder, { recursive: true });
  await restServer(clone, { flags: restarting, port: repository.port });

  expect((await clone.homeport(["restore", "latest"])).stderr).toContain(
    "If it is lost, set HOMEPORT_SECRET_BACKUPS_PASSWORD",
  );
  const env = { HOMEPORT_SECRET_BACKUPS_PASSWORD: password };
  expect((await succeeded(clone.homeport(["backups"], { env }))).stdout).toMatch(/^Backups in .*test\/photos$/s);
  expect((await succeeded(clone.homeport(["restore", "latest"], { env }))).stderr).toContain("a new passphrase");
  expect((await clone.homeport(["preview"])).stdout).toBe("No changes.");
  await clone.docker(["stop", clone.container("backups")]);
  expect(await clone.docker(["exec", "photos-db", "printenv", "POSTGRES_PASSWORD"])).toBe("hunter22");
  expect([
    await sql(clone, "table notes"),
    await clone.exec("app", "cat", "/uploads/2026/cat.jpg"),
    await secrets(clone),
  ]).toEqual(["precious", "a cat", before]);
  expect((await succeeded(clone.homeport(["backups"]))).stdout).toMatch(
    /^db:\/var\/lib\/postgresql\/data +\S+ +yes +it is dumped, and has been loaded back$.*test\/photos$/ms,
  );
  writeFiles(clone.folder, { "old/.env": "DB_PASSWORD=newer\n" });
  expect((await succeeded(clone.homeport(["restore", "latest", "--verify"]))).stderr).toContain(
    "other values in .env than when the backup was made: DB_PASSWORD",
  );
});
