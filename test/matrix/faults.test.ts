// Interrupts deploys at seeded points. LAB_FAULTS says how many times, and LAB_SEED which points.
import { rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { beforeAll, expect, test } from "vitest";
import { BUSYBOX, IMAGES } from "../../lab/image-recipes.ts";
import { Deployment, freePort, succeeded } from "../support/deployment.ts";
import { ownEngine } from "../support/engines.ts";
import { pulumiFaults, seededPoints, untilLogged } from "../support/faults.ts";

const CHANGING =
  /"command":"[^"]*(compose.* (up|create)|container (start|stop|rm)|network (create|rm)|reroute)\b.*"starting"/g;
const engine = await ownEngine("faults", [...IMAGES.slice(0, 3), BUSYBOX]);

const FAULTS = pulumiFaults(engine);
/** What a round changes, and how many changing commands that surely takes. */
const CHANGES = { create: 2, update: 2, replace: 7, delete: 2 };

const points = seededPoints();
// In every sixteen rounds, each fault meets each change.
const ROUNDS = points.map(({ step, delay }, index) => {
  const [change, steps] = Object.entries(CHANGES)[index % 4];
  return {
    round: index + 1,
    fault: Object.keys(FAULTS)[(index + Math.floor(index / 4)) % 4],
    change,
    step: 1 + (step % steps),
    delay,
  };
});

let stack, port, bystander;
const wanted = { create: 0, update: 0, replace: 0, delete: 0 };
const write = () =>
  stack.write(`
    stack.add(traefik({ domain: "lab.test", address: "127.0.0.1", ports: { http: false, https: ${port} } }));
    const { url } = stack.add(postgres({ settings: { work_mem: ${4000 + wanted.update} } })).database("notes");
    const web = stack.service("web", (s) => idle(s).image("postgres:17").tmpfs(["/var/lib/postgresql/data"]).stopSignal("SIGTERM").command(["busybox", "httpd", "-f"]).environment({ URL: url }).file("/round", "${wanted.replace}"));
    stack.route({ host: "web", to: web.port(80) });
    if (${wanted.create > wanted.delete}) stack.service("extra", (s) => idle(s).join(stack.network("own")));`);
const sql = (statement) => stack.exec("web", "sh", "-c", 'psql "$URL" -qAtc "$0"', statement);

beforeAll(async () => {
  port = await freePort();
  stack = new Deployment("shaken", { env: engine.env });
  await write().up();
  await sql("create table rounds (round int)");
  bystander = await stack.docker([
    "create",
    "--label=com.docker.compose.project=other",
    "--label=com.docker.compose.service=web",
    "--volume=theirs:/data",
    BUSYBOX.tag,
  ]);
});

test.each(ROUNDS)(
  "$round: up converges after $fault at step $step of $change",
  async ({ round, fault, change, step, delay }) => {
    await sql(`insert into rounds values (${round})`);
    wanted[change] = round;
    const log = join(stack.folder, "commands.log");
    rmSync(log, { force: true });
    const doomed = write().spawn(["pulumi", "up", "--yes", "--skip-preview", "--non-interactive"], {
      env: { HOMEPORT_LOG: log },
    });
    await untilLogged(log, CHANGING, step);
    await sleep(delay / step);
    await FAULTS[fault](doomed.pid);
    await doomed;

    if (fault === "kill -9 of Pulumi") await succeeded(stack.homeport(["unlock", "--yes"]));
    await succeeded(stack.homeport(["up", "--yes"]));

    const isExtra = wanted.create > wanted.delete;
    const containers = await stack.docker([
      "ps",
      "--all",
      "--no-trunc",
      '--format={{.Label "com.docker.compose.project"}}/{{.Label "com.docker.compose.service"}} {{.State}}',
    ]);
    const running = [...(isExtra ? ["extra"] : []), "postgres", "traefik", "web"].map(
      (name) => `shaken/${name} running`,
    );
    expect(containers.split("\n").sort()).toEqual(
      ["other/web created", ...running, "shaken/postgres-db-notes exited", "shaken/postgres-superuser exited"].sort(),
    );
    expect((await stack.docker(["network", "ls", "--format={{.Name}}"])).includes("shaken_own")).toBe(isExtra);
    expect(await sql("select count(*), current_setting('work_mem') from rounds")).toBe(
      `${round}|${4000 + wanted.update}kB`.replace("4096kB", "4MB"),
    );
    expect(await stack.exec("web", "cat", "/round")).toBe(String(wanted.replace));
    expect(await stack.exec("traefik", "cat", "/etc/traefik/live/routes.yml")).toContain("//web:80");
  },
);

test("with its state lost, up adopts what is there; another project was never touched", async () => {
  rmSync(join(stack.folder, "state/.pulumi"), { recursive: true });
  expect(await stack.startedBy(() => succeeded(stack.homeport(["up", "--yes"])))).toEqual([]);
  expect(await sql("select count(*) from rounds")).toBe(String(ROUNDS.length));
  expect(await stack.docker(["inspect", "--format={{range .Mounts}}{{.Name}}{{end}}", bystander])).toBe("theirs");
});
