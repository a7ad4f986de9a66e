// What happens to a server in the months between commands, with the real command line, Pulumi and engine: staging and production
// from one file on a shared database, a full clean-up, and an engine that falls silent.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { BUSYBOX, IMAGES, TOOLS } from "../../lab/image-recipes.ts";
import { Deployment, HELPERS, succeeded } from "../support/deployment.ts";
import { ownEngine } from "../support/engines.ts";
import { HOMEPORT } from "../support/run.ts";
import { writeFiles } from "../support/scratch.ts";

const SHOP = `import * as pulumi from "@pulumi/pulumi";
import { defineStack } from "homeport";
import { sharedPostgres } from "homeport/contributors";
${HELPERS}
const env = new pulumi.Config().get("env") ?? "prod";
export default defineStack("shop-" + env, (stack) => {
  const { url } = stack.add(sharedPostgres({ stack: "edge" })).database("shop_" + env);
  stack.service("app", (s) => idle(s).image("postgres:17").stopSignal("SIGTERM").tmpfs(["/var/lib/postgresql/data"])
    .environment({ URL: url, STACK: pulumi.getStack() }).mount(stack.volume("uploads"), "/uploads"));
});`;

let engine, server, backup;
const homeport = (command) => server.homeport(command.split(" "));
const inShop = (env, script) => server.docker(["exec", `shop-${env}-app-1`, "sh", "-c", script]);
const dataOf = (env) => inShop(env, 'psql "$URL" -qAtc "table orders"; cat /uploads/file');
const volumes = async () => (await server.docker(["volume", "ls", "--quiet", "--filter=name=_uploads"])).split("\n");

beforeAll(async () => {
  engine = await ownEngine("months", [IMAGES[0], BUSYBOX]);
  server = new Deployment("edge", { env: engine.env }).write("stack.add(postgres({ shared: true }));");
  writeFiles(server.folder, {
    "shop.ts": SHOP,
    "Pulumi.production.yaml": "config: { homeport:file: shop.ts }",
    "Pulumi.staging.yaml": "config: { homeport:file: shop.ts, test:env: staging }",
  });
  // The lab has no registry to pull it from after the clean-up.
  await server.docker(["run", "--detach", "--network=none", "--init", "--entrypoint=sleep", TOOLS.tag, "1d"]);
  await succeeded(homeport("up --all --yes"));
  for (const env of ["prod", "staging"]) {
    await inShop(
      env,
      `psql "$URL" -c "create table orders as select 'row of $STACK'"; echo "file of $STACK" > /uploads/file`,
    );
  }
  await server.docker(["system", "prune", "--all", "--volumes", "--force"]);
  await server.docker(["volume", "prune", "--all", "--force"]);
});

describe("after a full clean-up", () => {
  test("nothing has drifted, and the shared database is not deleted under its users", async () => {
    const [status, refused] = await Promise.all([
      homeport("status --all"),
      homeport("destroy edge --delete-data --yes"),
    ]);
    expect(status.exitCode, status.all).toBe(0);
    expect(refused.stderr).toContain("these stacks use the postgres of edge: shop-prod, shop-staging");
    expect(await server.startedBy(() => succeeded(homeport("up --all --yes")))).toEqual([]);
  });

  test("a backup of staging has its own part of the shared database", async () => {
    await succeeded(homeport("backup staging --out backups"));
    backup = join("backups", readdirSync(join(server.folder, "backups"))[0]);
    const files = readdirSync(join(server.folder, backup)).filter((name) => name.endsWith(".gz"));
    const saved = files.map((name) => gunzipSync(readFileSync(join(server.folder, backup, name)))).join();
    expect(files).toEqual(expect.arrayContaining([expect.stringContaining("shop_staging")]));
    expect([saved.includes("file of staging"), saved.includes("production")]).toEqual([true, false]);
  });
});

test("on an engine that has fallen silent, every command says so and ends, and a signal ends one at once", async () => {
  engine.signal("SIGSTOP");
  onTestFinished(() => engine.signal("SIGCONT"));
  const interrupted = server.spawn([...HOMEPORT, "up", "edge", "--yes"]);
  interrupted.stderr.on("data", (text) => /does not answer/.test(text) && interrupted.kill("SIGTERM"));

  const commands = [
    "status --all",
    "up --all --yes",
    "preview staging",
    "doctor production",
    "logs production",
    "backup production --out backups",
    `restore ${backup} staging --yes`,
    "destroy staging --delete-data --yes",
    "compose staging -- down --volumes",
    "pulumi production -- up --yes --skip-preview",
  ];
  for (const { command, exitCode, all } of await Promise.all(commands.map(homeport))) {
    expect(all, command).toMatch(
      /Waiting for the Docker engine at .*, which does not answer.*has not answered for 30 seconds/s,
    );
    expect(all, command).not.toMatch(/\n\s+at /);
    expect(exitCode, command).not.toBe(0);
  }
  const { exitCode, all } = await interrupted;
  expect([exitCode === 0, all.includes("30 seconds")], all).toEqual([false, false]);
});

test("once the engine is back, staging is taken down and restored, and production never notices", async () => {
  const started = () =>
    server.docker(["inspect", "--format={{.State.StartedAt}}", "shop-prod-app-1", "edge-postgres-1"]);
  const before = await started();
  await inShop("staging", 'psql "$URL" -c "delete from orders"');
  await succeeded(homeport("compose staging -- down --volumes"));
  expect(await volumes()).toEqual(["shop-prod_uploads"]);

  await succeeded(homeport(`restore ${backup} staging --yes`));
  await succeeded(homeport("status --all"));
  expect([await dataOf("staging"), await dataOf("prod"), await started()]).toEqual([
    "row of staging\nfile of staging",
    "row of production\nfile of production",
    before,
  ]);
});
