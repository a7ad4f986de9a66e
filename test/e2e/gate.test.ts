import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { BUSYBOX as BUSYBOX_IMAGE } from "../../lab/image-recipes.ts";
import { deploy } from "../../src/operations/deploy.ts";
import { BUSYBOX, deployment, freePort, succeeded } from "../support/deployment.ts";
import { deployment as direct } from "../support/direct-deployment.ts";
import { ownEngine } from "../support/engines.ts";

test("a run with nothing to do does not start Docker's client for each service", async () => {
  const stack = deployment("calls");
  const callsWith = async (count) => {
    await stack
      .write(
        `for (let n = 0; n < ${count}; n++) stack.service("s" + n, (s) => idle(s).mount(stack.volume("v" + n), "/v").file("/f", "text"));`,
      )
      .up();
    const log = join(stack.folder, `${count}.log`);
    await succeeded(stack.homeport(["up", "--yes"], { env: { HOMEPORT_LOG: log } }));
    return readFileSync(log, "utf8").match(/"command":"docker (?!API).*"starting"/g)?.length ?? 0;
  };
  // On a busy machine, one batch of questions may become two.
  expect((await callsWith(12)) - (await callsWith(2))).toBeLessThan(10);
});

describe("the health gate", () => {
  test("starts a service when its dependencies are healthy, and independent ones together", async () => {
    // Each of the two is healthy only once it has seen the other start, and Docker would not check for an hour.
    const stack = direct("order").write(`
      const marks = stack.volume("marks", { shared: true });
      const twin = (name, other) => stack.service(name, (s) => idle(s).mount(marks, "/m")
        .command(["sh", "-c", "touch /m/$0.started; until [ -e /m/$1.started ]; do sleep 0.1; done; sleep 1; touch /m/$0.ready; sleep 1d", name, other])
        .healthcheck({ test: "test -e /m/" + name + ".ready", interval: "1h" }).deadline("60s"));
      const [a, b] = [twin("a", "b"), twin("b", "a")];
      const job = stack.job("job", (s) => s.image("${BUSYBOX}").mount(marks, "/m").after(a, b)
        .command(["sh", "-c", "ls /m/*.ready > /m/seen; sleep 1; echo finished >> /m/seen"]));
      stack.service("last", (s) => idle(s).mount(marks, "/m").after(job).command(["sh", "-c", "cp /m/seen /at-start; sleep 1d"]));
    `);
    await stack.up();
    expect(await stack.exec("last", "cat", "/at-start")).toBe("/m/a.ready\n/m/b.ready\nfinished");
  });

  test("a failed check gives one message with its output and the log, secrets masked; the next up carries on", async () => {
    const stack = deployment("unhealthy", { env: { TOKEN: "it's-a-very-private-token" } });
    const write = (exitCode) =>
      stack.write(`
        const fine = stack.service("fine", idle);
        const sick = stack.service("sick", (s) => idle(s).after(fine).environment({ TOKEN: stack.requiredSecret("token") })
          .command(["sh", "-c", "echo starting with $TOKEN; sleep 0.2; echo trouble >&2; sleep 1d"])
          .healthcheck({ test: "echo cannot log in as $TOKEN; exit ${exitCode}", interval: "1s", retries: 2 }));
        stack.service("dependent", (s) => idle(s).dependsOn([sick.name]));
      `);
    const { exitCode, all } = await write(4).tryUp();
    expect(exitCode).not.toBe(0);
    // The time is Docker's to decide, and longer on a busy machine.
    expect(all.replace(/^[ \t*]+/gm, "").replace(/within \d+s/, "within Ns")).toContain(
      [
        "sick was not healthy within Ns",
        "Last check: exit code 4",
        "cannot log in as [secret]",
        "Last log lines:",
        "starting with [secret]",
        "trouble",
      ].join("\n"),
    );
    expect(all).not.toMatch(/a-very-private-token|homeport-remark|\n\s+at /);
    // This advice goes by the error's code, which has crossed from the provider's process.
    const advised = await stack.homeport(["up", "--yes"]);
    expect(advised.all).toContain("dependent was not deployed, since it waits until sick is healthy");
    expect(advised.all).not.toMatch(/a-very-private-token|homeport-remark/);
    expect(Object.keys(await stack.runs()).sort()).toEqual(["fine", "sick"]);
    expect(await stack.startedBy(() => write(0).up())).toEqual(["dependent", "sick"]);
  });

  test("reports each kind of death at once, and not at the deadline", async () => {
    // How a restarted container ended is in the engine's last 256 events, which other tests would push out.
    const { env } = await ownEngine("deaths", [BUSYBOX_IMAGE]);
    // With a deadline of a day, this test would time out if any of them were waited for.
    const stack = deployment("deaths", { env }).write(`
      const dying = (name, script, more = (s) => s) => stack.service(name, (s) =>
        more(idle(s).command(["sh", "-c", script]).healthcheck({ test: ["CMD", "sleep", "1d"], timeout: "24h", start_period: "24h" })));
      dying("restarts", "[ -e /again ] && exec sleep 1d; touch /again; echo bad config; exit 3");
      dying("stays-down", "exit 5", (s) => s.restart("no"));
      dying("hungry", "sleep 0.5; exec tail /dev/zero", (s) => s.init(false).memLimit("8m").memswapLimit("8m"));
      dying("unchecked", "sleep 0.7; exit 0", (s) => s.without("healthcheck"));
      dying("missing", "", (s) => s.init(false).command(["no-such-program"]));
      stack.job("job", (s) => s.image("${BUSYBOX}").command(["sh", "-c", "echo no luck; exit 9"]));
      stack.job("endless", (s) => idle(s).deadline("1s"));
    `);
    const { exitCode, all } = await stack.pulumi(["up", "--yes", "--skip-preview", "--continue-on-error"]);
    expect(exitCode).not.toBe(0);
    expect(all).toMatch(/restarts exited with code 3\s+Last log lines:\s+bad config/);
    expect(all).toContain("stays-down exited with code 5");
    expect(all).toContain("hungry ran out of memory and was killed (OOM, exit code 137)");
    expect(all).toContain("unchecked exited with code 0");
    expect(all).toMatch(/missing could not be started\s+.*no-such-program/);
    expect(all).toMatch(/the job job exited with code 9\s+Last log lines:\s+no luck/);
    expect(all).toContain("the job endless did not finish within 1s, and was stopped");

    await stack.destroy();
    expect(await stack.runs()).toEqual({});
  });

  test("a job that failed runs again though nothing changed, and a service with no check passes by staying up", async () => {
    const stack = deployment("retry").write(`
      const job = stack.job("job", (s) => s.image("${BUSYBOX}").mount(stack.volume("data"), "/data")
        .command(["sh", "-c", "[ -e /data/tried ] || { touch /data/tried; echo first try; exit 1; }"]));
      stack.service("app", (s) => idle(s).without("healthcheck").after(job));
    `);
    const failed = await stack.homeport(["up", "--yes"]);
    expect(failed.exitCode).toBe(1);
    expect(failed.stderr).toMatch(/\nerror: the job job exited with code 1\n {2}Last log lines:\n {4}first try$/);
    const { stdout } = await succeeded(stack.homeport(["up", "--yes", "--json"]));
    expect(JSON.parse(stdout).services.map(({ name, state }) => `${name} ${state}`)).toEqual([
      "app running",
      "job done",
    ]);
  });

  test("pulls images together, before anything stops, and not in a preview", async () => {
    const stack = direct("pulls");
    const registry = `127.0.0.1:${await freePort()}`;
    await stack.docker([
      "run",
      "--detach",
      "--name",
      "pulls-registry",
      "--publish",
      `${registry}:5000`,
      "homeport-lab/registry:2",
    ]);
    onTestFinished(() => stack.docker(["rm", "--force", "pulls-registry"]));
    for (const image of [`${registry}/a:2`, `${registry}/b:2`]) {
      await stack.docker(["tag", BUSYBOX, image]);
      await expect.poll(() => stack.docker(["push", image]), { timeout: 60_000 }).toContain("digest");
      await stack.docker(["rmi", image]);
    }
    const write = (a, b) =>
      stack.write(
        `const a = stack.service("a", (s) => idle(s).image("${a}")); stack.service("b", (s) => idle(s).image("${b}").after(a));`,
      );
    await write(BUSYBOX, BUSYBOX).up();

    await write(`${registry}/a:2`, `${registry}/vanished:2`).pending();
    expect(await stack.docker(["images", "-q", `${registry}/a`])).toBe("");

    const log = join(stack.folder, "debug.log");
    let failed;
    vi.stubEnv("HOMEPORT_LOG", log);
    expect(await stack.startedBy(async () => (failed = await stack.failureOf(deploy)))).toEqual([]);
    vi.unstubAllEnvs();
    expect(failed).toContain(`the image ${registry}/vanished:2 of b cannot be pulled`);
    const pulls = readFileSync(log, "utf8")
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line))
      .filter(({ command }) => command.startsWith("docker API image pull"));
    expect(pulls.map(({ msg }) => msg)).toEqual(["starting", "starting", "finished", "finished"]);

    expect(await stack.startedBy(() => write(`${registry}/a:2`, `${registry}/b:2`).up())).toEqual(["a", "b"]);

    const following = `${registry}/a:2`;
    await stack.write(`stack.service("a", (s) => idle(s).image("${following}").pullPolicy("always"));`).up();
    const old = (await stack.inspect("a")).Image;
    await stack.docker(["commit", stack.container("a"), following]);
    await stack.docker(["push", following]);
    await stack.docker(["tag", old, following]);
    expect(await stack.startedBy(() => stack.up())).toEqual(["a"]);
    expect((await stack.inspect("a")).Image).not.toBe(old);
  });
});
