// The gate passes what Compose runs, and refuses what is broken.
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { HOUR, MINUTE, SECOND } from "../../src/core/duration.ts";
import { deploy } from "../../src/operations/deploy.ts";
import { destroy } from "../../src/operations/destroy.ts";
import { BUSYBOX } from "../support/deployment.ts";
import { twinDeployment } from "../support/twin/deployment.ts";

const UNCHECKED = 'const unchecked = (s, script) => idle(s).without("healthcheck").command(["sh", "-c", script]);';
const statesOf = ({ services }) => services.map(({ state }) => state);

/** In its containers, `reach SERVICE PORT` succeeds if that service listens there. */
function deployment(name) {
  const stack = twinDeployment(name);
  const { host } = stack.twin;
  host.programs.reach = (_, service, port) =>
    host.findContainer(stack.container(service))?.sockets.some((socket) => socket.port === Number(port)) ? 0 : 1;
  return stack;
}

test("a service with no check may restart until its database listens, and one with a check fails at once", async () => {
  const stack = deployment("slow-db");
  const write = (app) =>
    stack.write(`${UNCHECKED}
      stack.service("db", (s) => unchecked(s, "sleep 7; exec httpd -f -p 5432"));
      stack.service("app", (s) => unchecked(s, "reach db 5432 && touch /up && exec sleep 1d").dependsOn(["db"])${app});`);
  expect(statesOf(await write("").up())).toEqual(["running", "running"]);
  expect(stack.process("app").RestartCount).toBeGreaterThan(0);
  stack.process("app").events = [];
  expect(statesOf(await stack.status())).toEqual(["running", "running"]);

  await stack.run(destroy);
  const failure = write('.healthcheck({ test: "test -e /up", start_period: "24h" })').failureOf(deploy);
  expect(await stack.twin.clock.time(failure)).toBeLessThan(MINUTE);
  expect(await failure).toContain("app exited with code 1");
});

test.each([
  ["is cut off", 137, ""],
  ["cannot be started any more", 128, "cannot exec in a stopped state"],
  ["is refused", 1, "unable to upgrade to tcp, received 409"],
])("a crash is reported with what the check last said, and not with a check that %s", async (_, exitCode, words) => {
  const stack = deployment("last-words").write(
    'stack.service("app", (s) => idle(s).restart("no").healthcheck({ test: "ask", start_period: "24h" }));',
  );
  let asked = 0;
  stack.twin.host.programs.ask = ({ print }) => {
    if (++asked === 1) {
      print("the cache is not running\n");
      return 1;
    }
    // The engine refuses a check once it knows of the crash. Its runtime does so a moment earlier.
    setTimeout(() => stack.process("app").crash(3), exitCode === 1 ? 1 : 50);
    print(words);
    return exitCode;
  };
  expect(await stack.failureOf(deploy)).toMatch(
    /app exited with code 3\s+Last check: exit code 1\s+the cache is not running\s+Its log is empty/,
  );
});

test("a check that blocks has as long as Docker gives it, and no longer", async () => {
  const stack = deployment("blocking");
  stack.twin.host.programs.await = async ({ files, signal, isWaitedFor }, path) => {
    while (!files.read(path)) await sleep(200, undefined, { signal, ref: isWaitedFor });
  };
  const write = (seconds) =>
    stack.write(`stack.service("app", (s) => idle(s).command(["sh", "-c", "sleep ${seconds}; touch /ready; sleep 1d"])
      .healthcheck({ test: "await /ready", interval: "1s", timeout: "3s", retries: 4 }).rollback("never"));`);
  // Four intervals are over long before it is ready. Four intervals and four timeouts are not.
  expect(statesOf(await write(9).up())).toEqual(["healthy"]);
  expect(await write(60).failureOf(deploy)).toMatch(
    /app was not healthy within \d+s\s+Last check: no answer within 3s/,
  );
});

test("when a check needs a service that waits for it, the error gives the line that lets both start", async () => {
  const stack = deployment("mutual");
  const write = (line) =>
    stack.write(`
      stack.service("a", (s) => idle(s).healthcheck({ test: "reach b 80" }));
      stack.service("b", (s) => idle(s).command(["httpd", "-f", "-p", "80"]).dependsOn(["a"]));
      ${line}`);
  const failure = await write("").failureOf(deploy);
  expect(failure).toContain("b was not deployed, since it waits until a is healthy");
  await stack.run(destroy);
  expect(statesOf(await write(/add this line: (.*)/.exec(failure)[1]).up())).toEqual(["healthy", "healthy"]);
});

test("a port that never opens fails the gate after three minutes, and the error names the one that is open", async () => {
  const stack = deployment("offering");
  const write = (script) =>
    stack.write(`${UNCHECKED}
      const db = stack.service("db", (s) => unchecked(s, "${script}; sleep 1d"));
      stack.service("app", (s) => idle(s).environment({ DB: db.offer(5432).host }));`);
  const failure = write("true").failureOf(deploy);
  expect(await stack.twin.clock.time(failure)).toSatisfy((waited) => waited >= 3 * MINUTE && waited < 4 * MINUTE);
  expect(await failure).toMatch(/db does not listen on port 5432\s+It listens on no port/);
  expect(await write("httpd -p 5433").failureOf(deploy)).toContain("It listens on 5433.");
  expect(statesOf(await write("sleep 2m; httpd -p 5432").up())).toEqual(["healthy", "running"]);
});

test("a job that never ends is stopped after half an hour, and the error has its log", async () => {
  const stack = deployment("endless").write(
    `stack.job("job", (s) => s.image("${BUSYBOX}").command(["sh", "-c", "echo migrating; sleep 1d"]));`,
  );
  const failure = stack.failureOf(deploy);
  expect(await stack.twin.clock.time(failure)).toBeLessThan(HOUR);
  expect(await failure).toMatch(
    /the job job did not finish within 1800s, and was stopped\s+Last log lines:\s+migrating/,
  );
  expect(stack.process("job").State.Status).toBe("exited");
});

test("a service that keeps dying is restarting until it has run twice as long as before", async () => {
  const stack = deployment("dying").write('stack.service("app", idle);');
  await stack.up();
  await sleep(MINUTE);
  stack.process("app").crash(137, { outOfMemory: true });
  await sleep(10 * SECOND);
  expect(statesOf(await stack.status())).toEqual(["restarting (1 time, last exit 137)"]);
  await sleep(3 * MINUTE);
  expect(statesOf(await stack.status())).toEqual(["healthy"]);
});
