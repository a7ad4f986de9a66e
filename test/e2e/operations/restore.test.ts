// test/operations/restore.test.ts has the cases that need no real engine.
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from "vitest";
import { TOOLS } from "../../../lab/image-recipes.ts";
import { HomeportError } from "../../../src/core/problem.ts";
import { destroyWithData } from "../../../src/operations/destroy.ts";
import { restore, verifyRestore } from "../../../src/operations/restore.ts";
import { BUSYBOX } from "../../support/deployment.ts";
import { DirectDeployment, deployment } from "../../support/direct-deployment.ts";
import { ledger } from "../../support/ledger.ts";

describe("with a row that is newer than the backup", () => {
  const stack = new DirectDeployment("restoring");
  const rows = () => stack.exec("ledger", "cat", "/data/rows");
  let folder;

  beforeAll(async () => {
    await stack.write(ledger(1)).up();
    await stack.exec("ledger", "sh", "-c", "echo saved > /data/rows");
    await stack.exec("app", "sh", "-c", "echo saved > /files/file");
    folder = await stack.backUp();
    await stack.exec("ledger", "sh", "-c", "echo newer >> /data/rows");
  });
  beforeEach(() => void stack.write(ledger(1)));
  afterAll(() => stack.discard());

  test("another project's container that writes to a volume is refused", async () => {
    await stack.docker(["run", "-d", "--init", "--name=writer", "--volume=restoring_files:/f", BUSYBOX, "sleep", "1d"]);
    onTestFinished(() => stack.docker(["rm", "--force", "writer"]));
    let refusal;
    expect(await stack.startedBy(async () => (refusal = await stack.failureOf(restore, { folder })))).toEqual([]);
    expect(refusal).toContain("the container writer writes to restoring_files");
    expect([await stack.failureOf(verifyRestore, { folder }), await rows()]).toEqual([refusal, "saved\nnewer"]);
  });

  test("a dump that cannot load fails with the loader's words, and leaves no copy", async () => {
    await stack.exec("ledger", "sh", "-c", "echo poison > /data/rows");
    const poisoned = await stack.backUp();
    await stack.exec("ledger", "sh", "-c", "printf 'saved\\nnewer\\n' > /data/rows");
    expect(await stack.failureOf(restore, { folder: poisoned })).toBe(
      "the dump of ledger could not be loaded\n  poison\nEverything is as it was: what ran before runs again, on the data that it had.",
    );
    expect([await rows(), await stack.status()]).toMatchObject(["saved\nnewer", { ok: true, copies: [] }]);
  });

  test("interrupted at the gate, it puts back the old version of a changed service, and keeps what the new one wrote", async () => {
    stack.write(
      `${ledger(1)} stack.patch("app", (s) => s.deadline("1h").healthcheck({ test: "echo written > /files/new; mv /files/new /files/file; false" }));`,
    );
    const failure = stack.failureOf(restore, { folder });
    await expect
      .poll(() => stack.exec("app", "cat", "/files/file"), { timeout: 120_000, interval: 500 })
      .toBe("written");
    stack.reporter.stop.abort(new HomeportError({ message: "interrupted" }));
    expect(await failure).toMatch(/^interrupted\nEverything is as it was/);

    const { ok, copies } = await stack.write(ledger(1)).status();
    const kept = copies.find(({ of }) => of === "files");
    expect([ok, await rows(), await stack.pending(), kept.reason]).toEqual([
      true,
      "saved\nnewer",
      [],
      "when an operation was undone",
    ]);
    expect(await stack.docker(["run", "--rm", `--volume=${kept.name}:/kept`, BUSYBOX, "cat", "/kept/file"])).toBe(
      "written",
    );
  });

  test("one that succeeds keeps the newer row in a copy, which only --delete-data deletes, by name", async () => {
    await stack.run(restore, { folder });
    const { name } = (await stack.status()).copies.find(
      ({ of, reason }) => of === "ledger" && reason === "before a restore",
    );
    const copied = await stack.docker(["run", "--rm", `--volume=${name}:/kept`, BUSYBOX, "cat", "/kept/rows"]);
    expect([await rows(), copied]).toEqual(["saved", "saved\nnewer"]);

    await stack.run(destroyWithData);
    expect(stack.said).toContain(`${name} (a copy of ledger, made before a restore)`);
    expect(await stack.docker(["volume", "ls", "-q", "--filter=name=restoring"])).toBe("");
  });

  test("on an empty engine, one that fails leaves nothing that a later up would take for data", async () => {
    stack.write(`${ledger(1)} stack.patch("ledger", (s) => s.command(["false"]));`);
    expect(await stack.failureOf(restore, { folder })).toContain("ledger exited with code 1");
    const networks = await stack.docker(["network", "ls", "-q", "--filter=name=restoring"]);
    expect([await stack.runs(), await stack.volumes(), networks]).toEqual([{}, [], ""]);
  });
});

test("a disk with no room for the copy is refused", async () => {
  const stack = deployment("cramped");
  await stack.write('stack.service("app", (s) => idle(s).mount(stack.volume("data"), "/data"));').up();
  const folder = await stack.backUp();
  await stack.exec("app", "sh", "-c", "head -c 5000000 /dev/urandom > /data/large");
  const context = await stack.context();
  const { storage } = context.orchestrator;
  const measure = storage.usage.bind(storage);
  // The size is the real one. Only the free space is a stand-in's.
  storage.usage = async (...args) => ({ ...(await measure(...args)), free: 5_000_000 });
  await expect(restore(context, { folder })).rejects.toThrow(
    /no room to replace data .* needs 5\.5\d? MB, and \S+ has 5 MB free/,
  );
});

test("attributes, holes, hard links and modes are kept, in a backup and in the copy", async () => {
  const stack = deployment("exact");
  await stack
    .write(`stack.service("app", (s) => idle(s).image("${TOOLS.tag}").mount(stack.volume("data"), "/data"));`)
    .up();
  const sh = (script) => stack.exec("app", "sh", "-ec", `cd /data; ${script}`);
  await sh(
    "echo a > file; setfattr -n user.tag -v red file; ln file link; chmod 4750 file; truncate -s 1G sparse; echo end >> sparse",
  );
  const DESCRIBE = "getfattr --only-values -n user.tag file; stat -c ' %h %a' link; stat -c %s sparse; du -m sparse";
  const EXPECTED = `red 2 4750\n${2 ** 30 + 4}\n1\tsparse`;
  const folder = await stack.backUp();
  await stack.run(restore, { folder });
  const [{ name }] = (await stack.status()).copies;
  const inCopy = await stack.docker([
    "run",
    "--rm",
    `--volume=${name}:/data`,
    "--workdir=/data",
    TOOLS.tag,
    "sh",
    "-ec",
    DESCRIBE,
  ]);
  expect([await sh(DESCRIBE), inCopy]).toEqual([EXPECTED, EXPECTED]);
});

test("where the tools cannot be pulled, an image of the stack's stands in, with a warning", async () => {
  const stack = deployment("offline");
  await stack.write('stack.service("app", (s) => idle(s).mount(stack.volume("data"), "/data"));').up();
  await stack.exec("app", "sh", "-c", "echo saved > /data/file");
  process.env.HOMEPORT_IMAGES = "debian=127.0.0.1:1/debian:13";
  const folder = await stack.backUp();
  await stack.exec("app", "rm", "/data/file");
  await stack.run(restore, { folder });
  expect(stack.said).toContain(`cannot be pulled, so ${BUSYBOX} copies the files`);
  expect(await stack.exec("app", "cat", "/data/file")).toBe("saved");
});
