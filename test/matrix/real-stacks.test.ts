// With the real Pulumi, where its order of steps, or its one provider process, is what a behaviour rests on.
import { cpSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { deployment, freePort, succeeded } from "../support/deployment.ts";
import { HOMEPORT } from "../support/run.ts";
import { scratchFolder, writeFiles } from "../support/scratch.ts";

test("under plain Pulumi, what shares a network follows a rollback and a repair, and a hand's changes are named", async () => {
  const stack = deployment("tunnel");
  const write = (change = "") =>
    stack.write(`
      stack.service("vpn", (s) => idle(s)${change});
      stack.service("app", (s) => idle(s).networkMode("service:vpn"));
      stack.service("proxy", (s) => idle(s).dependsOn({ vpn: { condition: "service_started", restart: true } }));`);
  await write().up();
  expect((await write('.healthcheck({ test: "false" }).deadline("1s")').tryUp()).all).toContain("vpn was rolled back");
  expect(await stack.exec("app", "ip", "route")).toContain("default");

  writeFiles(stack.folder, { "more.yaml": "services: { vpn: { environment: { DEBUG: yes }, user: '7' } }" });
  await succeeded(write().homeport(["compose", "--", "--file=more.yaml", "up", "--detach", "--no-deps", "vpn"]));
  const { stdout } = await succeeded(stack.homeport(["preview"]));
  expect(stdout).toMatch(
    /"recreated with other settings: user, environment.DEBUG" => "ready".*service app.*"cut off from vpn"/s,
  );
  expect(await stack.startedBy(() => stack.up())).toEqual(["app", "proxy", "vpn"]);
});

test("services start without an optional dependency that fails, and what has left the stack stays", async () => {
  const stack = deployment("optional");
  await stack.write('stack.service("leaving", idle);').up();
  stack.write(`
    const cache = stack.service("cache", (s) => idle(s).healthcheck({ test: "false" }).deadline("2s"));
    stack.service("warmer", (s) => idle(s).after(cache));
    const without = (name) => (s) => idle(s).dependsOn({ [name]: { condition: "service_healthy", required: false } });
    const app = stack.service("app", without("cache"));
    stack.service("front", (s) => idle(s).after(app));
    stack.service("extra", without("warmer"));`);
  const { exitCode, stderr } = await stack.homeport(["up", "--yes"]);
  expect([exitCode, stderr]).toEqual([1, expect.stringContaining("error: cache was not healthy within 2s")]);
  expect(Object.keys(await stack.runs()).sort()).toEqual(["app", "cache", "extra", "front", "leaving"]);
  const [cache, app] = await Promise.all(["cache", "app"].map(async (name) => (await stack.inspect(name)).State));
  expect(Date.parse(app.StartedAt) - Date.parse(cache.StartedAt)).toBeGreaterThan(2000);
});

test("a route to a port that nothing listens on fails, and restarts nothing", async () => {
  const stack = deployment("misrouted");
  const https = await freePort();
  const write = (port) =>
    stack.write(`
      stack.add(traefik({ domain: "lab.test", address: "127.0.0.1", ports: { http: false, https: ${https} } }));
      const app = stack.service("app", (s) => idle(s).command(["httpd", "-f", "-p", "8080"]).deadline("3s"));
      stack.route({ host: "app", to: app.port(${port}) });`);
  await write(8080).up();
  const failing = async () => {
    const { exitCode, stderr } = await write(80).homeport(["up", "--yes"]);
    expect([exitCode, stderr]).toEqual([
      1,
      expect.stringMatching(/app does not listen on port 80\s+It listens on 8080\./),
    ]);
  };
  expect(await stack.startedBy(failing)).toEqual([]);
});

test("a clone of the project shows both paths, and needs a yes of its own where its folder has no data", async () => {
  const stack = deployment("two-folders").write('stack.service("app", (s) => idle(s).volumes(["./cfg:/config"]));');
  await stack.up();
  // Compose cannot run in such a folder.
  const cwd = join(scratchFolder(), "100% mine");
  cpSync(stack.folder, cwd, { recursive: true, verbatimSymlinks: true });
  writeFiles(stack.folder, { "cfg/file": "precious" });

  const { stdout } = await succeeded(stack.homeport(["preview"], { cwd }));
  expect(stdout).toContain(`/config is ${stack.folder}/cfg, and will be ${cwd}/cfg`);
  expect((await stack.pulumi(["up", "--yes", "--stack=two-folders"], { cwd })).all).toContain(
    "homeport up --start-empty app:/config",
  );
  expect(await stack.exec("app", "ls", "/config")).toBe("file");
  await succeeded(stack.homeport(["up", "--yes", "--start-empty", "app:/config"], { cwd }));
  expect(await stack.exec("app", "ls", "/config")).toBe("");
});

test("a deploy tells of a rollback though Ctrl-C came first, and says when there is no healthy version to go back to", async () => {
  const stack = deployment("impatient");
  // The broken version runs until the test lets it end.
  const BROKEN =
    '.command(["sh", "-c", "until test -e /end; do sleep 0.2; done; exit 3"]).healthcheck({ test: "false" }).deadline("5m")';
  const write = (change = "") => stack.write(`stack.service("app", (s) => idle(s)${change});`);
  await write().up();
  const up = write(BROKEN).spawn([...HOMEPORT, "up", "--yes"]);
  let said = "";
  up.stderr.on("data", (chunk) => {
    said += chunk;
  });
  await expect.poll(async () => (await stack.inspect("app")).Config.Cmd.join(), { timeout: 120_000 }).toContain("/end");
  process.kill(-up.pid, "SIGINT");
  await expect.poll(() => said).toContain("Stopping");
  await expect.poll(() => stack.exec("app", "touch", "/end")).toBe("");
  expect((await up).stderr).toMatch(/app exited with code 3.*app was rolled back.*error: interrupted by SIGINT$/s);
  expect(said).not.toContain("canceled");

  await stack.docker(["stop", stack.container("app")]);
  const { stderr } = await write('.command(["false"])').homeport(["up", "--yes"]);
  expect(stderr).toContain("app was not healthy before this deploy either");
});
