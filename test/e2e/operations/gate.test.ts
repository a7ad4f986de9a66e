// The gate passes what Compose runs, and refuses what is broken.
import { beforeAll, expect, test } from "vitest";
import { BUSYBOX as BUSYBOX_IMAGE } from "../../../lab/image-recipes.ts";
import { describeCrashLoop } from "../../../src/engine/health/restarts.ts";
import { deploy } from "../../../src/operations/deploy.ts";
import { BUSYBOX } from "../../support/deployment.ts";
import { deployment as direct } from "../../support/direct-deployment.ts";
import { ownEngine } from "../../support/engines.ts";
import { writeFiles } from "../../support/scratch.ts";

// How a restarted container ended is in the engine's last 256 events, which other tests would push out.
let env;
beforeAll(async () => {
  ({ env } = await ownEngine("quiet", [BUSYBOX_IMAGE]));
});
const deployment = (name) => direct(name, { env });

const UNCHECKED = 'const unchecked = (s, script) => idle(s).without("healthcheck").command(["sh", "-c", script]);';
const stateOf = async (stack, service) => (await stack.status()).services.find(({ name }) => name === service).state;

/** The verdict on a crash loop, as when the engine no longer has the container's events. */
async function crashLoopWithoutEvents(stack, service) {
  const container = { ...(await stack.inspect(service)), Id: "forgotten" };
  return stack.run(({ orchestrator }) => describeCrashLoop(orchestrator.engine, container));
}

test("an offered port is the check of a service that has none, even if its image has no tools", async () => {
  const stack = deployment("offering");
  const write = (port, listen) =>
    stack.write(`${UNCHECKED}
      const helper = stack.service("helper", idle);
      const db = stack.service("db", (s) => unchecked(s, "sleep 3; httpd -p ${listen}; exec sleep 1d").image("no-cat:1").after(helper).deadline("5s"));
      stack.service("app", (s) => idle(s).environment({ DB: db.offer(${port}).host }).command(["sh", "-c", "nc db ${port} < /dev/null && exec sleep 1d"]));`);
  writeFiles(stack.folder, { "image/Dockerfile": `FROM ${BUSYBOX}\nRUN rm "$(which cat)"\n` });
  await stack.docker(["build", "--network=none", "--tag=no-cat:1", "image"]);

  expect(await write(5432, "127.0.0.1:5432").failureOf(deploy)).toMatch(
    /db does not listen on port 5432\s+It has that port on loopback alone/,
  );
  await write(5432, "5432").up();
  expect((await stack.inspect("app")).RestartCount).toBe(0);

  await stack.exec("db", "killall", "httpd");
  expect(await stateOf(stack, "db")).toBe("not listening on 5432");
});

test("a service that keeps dying is restarting, with the count and the last exit, also while it runs", async () => {
  const stack = deployment("dying").write(`${UNCHECKED}
    stack.service("app", (s) => unchecked(s, "[ -e /died ] && exec sleep 1d; sleep 10; until [ -e /died ]; do sleep 0.2; done; exit 7"));
    stack.service("spare", (s) => idle(s).scale(0));`);
  await stack.up();
  await stack.docker(["exec", "--detach", (await stack.inspect("app")).Id, "touch", "/died"]);
  await expect.poll(async () => (await stack.inspect("app")).RestartCount, { timeout: 60_000, interval: 500 }).toBe(1);
  const { ok, services } = await stack.status();
  expect([ok, ...services.map(({ state }) => state)]).toEqual([
    false,
    "restarting (1 time, last exit 7)",
    "scaled to 0",
  ]);
  expect(await crashLoopWithoutEvents(stack, "app")).toBe("restarting (1 time)");
});
