import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { drillProject } from "../../../src/backup/drill/copy.ts";
import { ofKind } from "../../../src/engine/locking/records.ts";
import { backUpNow } from "../../../src/operations/backup.ts";
import { drill } from "../../../src/operations/drill.ts";
import { freePort } from "../../support/deployment.ts";
import { DirectDeployment } from "../../support/direct-deployment.ts";
import { ledger } from "../../support/ledger.ts";
import { serve } from "../../support/remote-ends.ts";
import { scratchFolder, writeFiles } from "../../support/scratch.ts";
import { withFaults } from "../../support/step-faults.ts";

describe("a drill", () => {
  const stack = new DirectDeployment("drilled");
  const copy = drillProject("drilled");
  const host = scratchFolder({ "uploads/photo": "saved", "one.json": "saved", "films/film": "", "site/page": "real" });
  const repository = scratchFolder();
  let port;
  // It writes to all that it mounts. In the copy, it is healthy once the test has looked around.
  const write = (more = "") =>
    stack.write(`
      stack.add(backups({ repository: "${repository}", schedule: "0 0 1 1 *" }));
      ${ledger(1)}
      stack.service("web", (s) => idle(s).containerName("drilled-web-1").ports(["127.0.0.1:${port}:80"]).labels({ "traefik.enable": "true" })
        .privileged(true).after(ledger).deadline("5m").noBackup("/films")
        .volumes(["${host}/uploads:/uploads", "${host}/one.json:/one.json", "${host}/films:/films", "${host}/site:/site:ro", "/scratch"])
        .volumes([process.env.DOCKER_SOCKET + ":/var/run/docker.sock:ro"])
        .command(["sh", "-c", "touch /uploads/$HOSTNAME /films/$HOSTNAME; exec sleep 1d"]).healthcheck({ test: "test -e /films/film -o -e /seen" }));
      stack.service("vpn", (s) => idle(s).mount(stack.volume("keys"), "/keys").noDrill());
      stack.service("stateless", idle);
      ${more}`);
  const leftovers = () =>
    Promise.all(
      ["container ls --all", "volume ls", "network ls"].map((list) =>
        stack.docker([...list.split(" "), "-q", `--filter=name=${copy}`]),
      ),
    );

  beforeAll(async () => {
    port = await freePort();
    await write().up();
    await stack.exec("ledger", "sh", "-c", "echo saved > /data/rows");
    await stack.exec("web", "sh", "-c", "echo saved > /scratch/file");
  });
  afterAll(() => stack.discard());

  test("runs the stack on the backup's data, with no way in, no way out and no write to a real mount, and leaves nothing", async () => {
    const id = await stack.run(backUpNow);
    writeFiles(host, { "uploads/photo": "later", "one.json": "later" });
    const onHost = await serve(stack, 'exec httpd -f -p "$0"');
    const real = () => ["uploads", "films"].map((name) => readdirSync(join(host, name)));
    const before = [await stack.runs(), real()];
    const running = stack.run(drill);
    const inCopy = (service, script) => stack.docker(["exec", `${copy}-${service}-1`, "sh", "-c", script]);
    await expect
      .poll(() => inCopy("web", "cat /uploads/photo /one.json /scratch/file /site/page"), {
        timeout: 300_000,
        interval: 1000,
      })
      .toBe("savedsavedsaved\nreal");
    expect(await inCopy("ledger", "cat /data/rows")).toBe("saved");

    const [{ HostConfig, Config, Mounts, NetworkSettings }] = JSON.parse(
      await stack.docker(["inspect", `${copy}-web-1`]),
    );
    expect([HostConfig.Privileged, HostConfig.PortBindings, Config.Labels["traefik.enable"]]).toEqual([
      false,
      {},
      undefined,
    ]);
    expect(Mounts.filter(({ Source }) => !Source.includes("/volumes/"))).toMatchObject([
      { Destination: "/site", RW: false },
    ]);
    // The same call reaches the engine's host from the real container.
    const reach = (address) =>
      `echo | nc -w 1 ${address.replace(/\d+$/, "1")} ${onHost.port} > /dev/null && echo reached || echo unreachable`;
    const addressIn = ({ Networks }) => Object.values(Networks)[0].IPAddress;
    expect(await stack.exec("web", "sh", "-c", reach(addressIn((await stack.inspect("web")).NetworkSettings)))).toBe(
      "reached",
    );
    expect(await inCopy("web", `${reach(addressIn(NetworkSettings))}; ip route | grep -c default || true`)).toBe(
      "unreachable\n0",
    );

    await inCopy("web", "touch /seen");
    expect(await running).toMatchObject({
      id,
      services: ["app", "ledger", "set-password", "web"],
      volumes: expect.arrayContaining(["keys"]),
    });
    expect([await stack.runs(), real()]).toEqual(before);
    expect([readFileSync(join(host, "one.json"), "utf8"), await leftovers()]).toEqual(["later", ["", "", ""]]);
    expect(await stack.status()).toMatchObject({ ok: true, backups: { drill: { lastSuccess: { id } } } });
  });

  test("that is killed is cleared away by the scheduler", async () => {
    const context = await stack.context();
    await stack.docker(["pause", stack.container("backups")]);
    await expect(drill(withFaults(context, { "deploy ledger": "kill" }).faulty)).rejects.toThrow("killed");
    // From its container, it would take two minutes to tell that the holder of the lock is dead.
    await context.orchestrator.records.remove(
      ofKind(await context.orchestrator.records.list("drilled"), "lock").map(({ name }) => name),
    );
    expect(await leftovers()).not.toContain("");
    await stack.docker(["unpause", stack.container("backups")]);
    await expect
      .poll(() => stack.docker(["logs", stack.container("backups")]), { timeout: 300_000, interval: 2000 })
      .toContain("`homeport drill` is undone.");
    expect(await leftovers()).toEqual(["", "", ""]);
  });

  test("fails on a backup that cannot be loaded, leaves nothing, and makes status fail", async () => {
    await stack.exec("ledger", "sh", "-c", "echo poison > /data/rows");
    const id = await stack.run(backUpNow);
    expect(await stack.failureOf(drill)).toContain(
      `the backup ${id} failed its drill\n  the dump of ledger could not be loaded\n    poison`,
    );
    expect(await leftovers()).toEqual(["", "", ""]);
    expect(await stack.status()).toMatchObject({ ok: false, backups: { drill: { lastFailure: {} } } });
  });
});
