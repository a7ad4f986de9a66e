// The two clean-ups that people run from cron, on an engine of this file's own. test/engine/clean-up.test.ts has the other cases, in memory.
import { existsSync, mkdirSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { BACKUP_IMAGES, BUSYBOX, IMAGES, TOOLS } from "../../lab/image-recipes.ts";
import { backUp, backUpNow } from "../../src/operations/backup.ts";
import { deploy } from "../../src/operations/deploy.ts";
import { destroyWithData } from "../../src/operations/destroy.ts";
import { restore } from "../../src/operations/restore.ts";
import { DirectDeployment } from "../support/direct-deployment.ts";
import { ownEngine } from "../support/engines.ts";
import { ledger } from "../support/ledger.ts";
import { scratchFolder } from "../support/scratch.ts";
import { dataOf, withFaults } from "../support/step-faults.ts";

const host = scratchFolder({ "files/note": "precious" });
const edgeWith = (level) =>
  `stack.add(postgres({ shared: true })); stack.patch("postgres", (s) => s.environment({ LEVEL: "${level}" }));`;
let books, edge, wiki;

async function cleanUp() {
  await edge.docker(["system", "prune", "--all", "--volumes", "--force"]);
  await edge.docker(["volume", "prune", "--all", "--force"]);
}

/** The lab has no registry to pull a pruned image from. */
const keepImage = ({ tag }) =>
  edge.docker(["run", "--detach", "--network=none", "--init", "--entrypoint=sleep", tag, "1d"]);
const records = () => edge.docker(["volume", "ls", "--quiet", "--filter=label=homeport.record"]);

beforeAll(async () => {
  const { env } = await ownEngine("clean-up", [IMAGES[0], BUSYBOX, ...BACKUP_IMAGES]);
  [books, edge, wiki] = ["books", "edge", "wiki"].map((name) => new DirectDeployment(name, { env }));
  await Promise.all([books.write(ledger(1)).up(), edge.write(edgeWith(1)).up(), keepImage(BACKUP_IMAGES[0])]);
  await wiki
    .write(`
      const { url } = stack.add(sharedPostgres({ stack: "edge" })).database("wiki");
      stack.add(backups({ repository: "${host}/repository", schedule: "0 0 1 1 *", keep: { last: 1 } }));
      stack.service("app", (s) => idle(s).image("postgres:17").stopSignal("SIGTERM").tmpfs(["/var/lib/postgresql/data"])
        .environment({ URL: url }).volumes(["${host}/files:/files"]).readOnly(true).file("/motto", "staged"));`)
    .up();
  await wiki.exec("app", "sh", "-c", 'psql "$URL" -c "create table notes as select 1"');
});

describe("a clean-up in the middle", () => {
  test("of a restore takes neither the stopped services' data and image, nor what the undo needs", async () => {
    const data = dataOf(books);
    await data.write("saved");
    const folder = await books.backUp();
    await data.write("today");
    const faults = { "stop ledger": cleanUp, overwrite: cleanUp, "deploy app": "fail", "delete volumes": cleanUp };
    const { faulty } = withFaults(await books.context(), faults);
    await expect(restore(faulty, { folder })).rejects.toThrow(/deploy app failed on purpose\nEverything is as it was/);
    expect([await data.read(), await books.pending()]).toEqual([["today", "today", "1"], []]);
    expect(await edge.docker(["ps", "--all", "--quiet", "--filter=name=homeport-hold"])).toBe("");
  });

  test("of a backup's pause leaves no service paused", async () => {
    await keepImage(TOOLS);
    const { faulty } = withFaults(await books.context(), { pause: cleanUp, pack: "fail" });
    await expect(backUp(faulty, { parent: scratchFolder() })).rejects.toThrow("Everything is as it was");
    expect((await books.status()).ok).toBe(true);
  });
});

test("a clean-up leaves every record, the kept copies, and a read-only service's files", async () => {
  await wiki.run(backUpNow);
  const before = [await records(), (await books.status()).copies];
  expect(before).toEqual([
    expect.stringMatching(/link.*owner.*repository.*run/s),
    expect.arrayContaining([expect.anything()]),
  ]);
  await cleanUp();
  expect([await records(), (await books.status()).copies]).toEqual(before);
  expect(await wiki.pending()).toEqual([]);
});

describe("with every record removed by hand", () => {
  beforeAll(async () => {
    await edge.docker(["volume", "rm", ...(await records()).split("\n")]);
  });

  test("a shared server is not destroyed under its user, and its next container serves that", async () => {
    expect(await edge.failureOf(destroyWithData)).toContain("these stacks use the postgres of edge: wiki");
    expect(await edge.startedBy(() => edge.write(edgeWith(2)).up())).toContain("postgres");
    expect(await wiki.exec("app", "sh", "-c", 'psql "$URL" -qAtc "table notes"')).toBe("1");
  });

  test("a backup refuses a folder whose disk is not mounted, and otherwise has the shared database", async () => {
    renameSync(join(host, "files"), join(host, "away"));
    mkdirSync(join(host, "files"));
    expect(await wiki.failureOf(backUpNow)).toContain("is a new folder, with less in it");
    expect(wiki.said).toContain("Dumping shared-postgres:wiki");
    rmSync(join(host, "files"), { recursive: true });
    renameSync(join(host, "away"), join(host, "files"));
  });

  test("a deploy makes no new repository in place of one whose disk is not mounted", async () => {
    renameSync(join(host, "repository"), join(host, "unmounted"));
    await wiki.run(deploy);
    expect([existsSync(join(host, "repository")), await records()]).toEqual([
      false,
      expect.stringMatching(/link.*repository/s),
    ]);
  });
});
