// Interrupts real commands, with real Pulumi and Postgres, at seeded points.
import { rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { beforeAll, expect, test } from "vitest";
import { BUSYBOX, IMAGES } from "../../lab/image-recipes.ts";
import { Deployment, succeeded } from "../support/deployment.ts";
import { ownEngine } from "../support/engines.ts";
import { commandFaults, seededPoints, untilLogged } from "../support/faults.ts";
import { ledger } from "../support/ledger.ts";
import { HOMEPORT } from "../support/run.ts";

const CHANGING =
  /"command":"[^"]*(compose.* (up|create)|container (start|stop|pause|unpause|run|exec --interactive)|volume create|config .* set)\b.*"starting"/g;
const engine = await ownEngine("operation-faults", [IMAGES[0], BUSYBOX]);
const FAULTS = commandFaults(engine);
/** How many changing commands each surely takes. */
const OPERATIONS = { backup: 4, restore: 28, upgrade: 16, rotate: 7 };

// In every sixteen rounds, each fault meets each operation.
const ROUNDS = seededPoints().map(({ step, delay }, index) => {
  const [operation, steps] = Object.entries(OPERATIONS)[index % 4];
  const fault = Object.keys(FAULTS)[(index + Math.floor(index / 4)) % 4];
  return { round: index + 1, fault, operation, step: 1 + (step % steps), delay };
});

let stack, backup;
let version = 1;
const write = (wanted) =>
  stack.write(`${ledger(wanted)}
    const { url } = stack.add(postgres()).database("notes");
    stack.service("web", (s) => idle(s).image("postgres:17").stopSignal("SIGTERM").environment({ URL: url }));`);
const sql = (statement) => stack.exec("web", "sh", "-c", 'psql "$URL" -qAtc "$0"', statement);
const setData = async (word) => {
  await sql(`drop table if exists notes; create table notes as select '${word}' as note`);
  await stack.exec("ledger", "sh", "-c", `echo ${word} > /data/rows`);
  await stack.exec("app", "sh", "-c", `echo ${word} > /files/file`);
};

beforeAll(async () => {
  stack = new Deployment("jolted", { env: engine.env });
  await write(version).up();
  await setData("saved");
  backup = (await succeeded(stack.homeport(["backup", "--out", "backups"]))).stdout;
});

test.each(ROUNDS)(
  "$round: no data is lost to $fault at step $step of $operation",
  async ({ round, fault, operation, step, delay }) => {
    const today = `round-${round}`;
    await setData(today);
    write(operation === "upgrade" ? version + 1 : version);
    const args = {
      backup: ["backup", "--out", "backups"],
      restore: ["restore", backup, "--yes"],
      upgrade: ["upgrade", "ledger", "--yes"],
      rotate: ["secret", "rotate", "postgres-db-notes", "--yes"],
    }[operation];
    const log = join(stack.folder, "commands.log");
    rmSync(log, { force: true });
    const doomed = stack.spawn([...HOMEPORT, ...args], { env: { HOMEPORT_LOG: log } });
    await untilLogged(log, CHANGING, step);
    await sleep(delay / step);
    await FAULTS[fault](doomed.pid);
    const { all: said } = await doomed;
    expect(said).not.toMatch(/\n\s+at /);

    // A command that deploys nothing by itself, so what runs afterwards is what the recovery has left.
    await succeeded(stack.homeport(["prune", "--yes"]));
    version = Number(await stack.exec("ledger", "cat", "/data/version"));
    write(version);
    await expect
      .poll(async () => (await stack.homeport(["status"])).exitCode, { timeout: 60_000, interval: 1000 })
      .toBe(0);
    const data = [
      await sql("table notes"),
      ...(await stack.exec("app", "cat", "/ledger/rows", "/files/file")).split("\n"),
    ];
    const possible = (operation === "restore" ? [today, "saved"] : [today]).map((word) => [word, word, word]);
    expect(possible, said).toContainEqual(data);
    expect(await stack.docker(["volume", "ls", "-q", "--filter=name=homeport-(lock|step).jolted"])).toBe("");
    await succeeded(stack.homeport(["up", "--yes"]));
    // A command that was killed before it took the lock leaves these until the next one takes it.
    expect(await stack.docker(["ps", "-aq", "--filter=label=homeport.scratch"])).toBe("");
  },
);

test("Ctrl-C again and again does not stop the undo of a restore", async () => {
  await setData("today");
  const doomed = stack.spawn([...HOMEPORT, "restore", backup, "--yes"]);
  let said = "";
  doomed.stderr.on("data", (chunk) => (said += chunk));
  await expect.poll(() => said, { timeout: 120_000, interval: 20 }).toContain("Restoring ");
  const pressing = setInterval(
    () => said.includes("Starting app again") || said.includes("error:") || process.kill(-doomed.pid, "SIGINT"),
    300,
  );
  await doomed.finally(() => clearInterval(pressing));
  expect(said).toMatch(/An undo is under way.*interrupted by SIGINT\nEverything is as it was/s);
  await succeeded(stack.homeport(["status"]));
  expect(await sql("table notes")).toBe("today");
});
