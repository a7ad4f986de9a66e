// Replacing one thing must not break another.
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { MINUTE } from "../../src/core/duration.ts";
import { COMPOSE } from "../../src/engine/docker/labels.ts";
import { deploy } from "../../src/operations/deploy.ts";
import { destroy } from "../../src/operations/destroy.ts";
import { preview } from "../../src/operations/preview.ts";
import { BUSYBOX } from "../support/deployment.ts";
import { twinDeployment } from "../support/twin/deployment.ts";

const BAD = '.healthcheck({ test: ["CMD", "false"] })';
const BY_VERSION = '.healthcheck({ test: "grep good /version" })';
const ofProject = (project, service) => ({
  image: BUSYBOX,
  command: ["sleep", "1d"],
  labels: { [COMPOSE.project]: project, [COMPOSE.service]: service },
});

test("a name that another project's container holds is refused in the preview, though that one is stopped", async () => {
  const stack = twinDeployment("naming").write('stack.service("app", (s) => idle(s).containerName("taken"));');
  await stack.byHand.createContainer({ ...ofProject("neighbour", "web"), name: "taken" });
  expect(await stack.failureOf(preview)).toContain(
    "app needs the name taken, which a container of the project neighbour has",
  );
});

test("a container of the project that the stack lacks is named by preview, up, status and destroy", async () => {
  const stack = twinDeployment("straying").write('stack.service("app", idle);');
  await stack.byHand.createAndStartContainer(ofProject("straying", "forgotten"));
  await stack.run(preview);
  expect(stack.said).toContain("not in the stack: forgotten");
  const results = [await stack.up(), await stack.status(), await stack.run(destroy)];
  expect(results.map(({ strays }) => strays)).toEqual([["forgotten"], ["forgotten"], ["forgotten"]]);
  expect(Object.keys(await stack.runs())).toEqual(["forgotten"]);
});

test("the preview says which containers are adopted, and why the others are not", async () => {
  const stack = twinDeployment("adopting");
  const write = (zone) =>
    stack.write(`
      stack.service("same", (s) => idle(s).mount(stack.volume("data"), "/data"));
      stack.service("changed", (s) => idle(s).environment({ TZ: "${zone}" }));
      stack.service("follower", (s) => idle(s).dependsOn({ changed: { condition: "service_started", restart: true } }));
      stack.service("stopped", idle);`);
  await write("UTC").up();
  await stack.process("stopped").stop();
  await stack.standIn.forget();
  const changes = await write("Europe/Oslo").run(preview);
  expect(Object.fromEntries(changes.map(({ name, adoption }) => [name, adoption]))).toEqual({
    default: { effect: "adopted" },
    data: { effect: "adopted" },
    same: { effect: "adopted" },
    changed: { effect: "recreated", reason: "other settings: environment.TZ" },
    follower: { effect: "restarted", reason: "it follows changed" },
    stopped: { effect: "started", reason: "it is not running" },
  });
  expect(await stack.startedBy(() => stack.up())).toEqual(["changed", "follower", "stopped"]);
});

test("a follower is restarted though the run fails before its turn, and again when the change is taken back", async () => {
  const stack = twinDeployment("halfway");
  const write = (word, change = "") =>
    stack.write(`
      const db = stack.service("db", (s) => idle(s).environment({ WORD: "${word}" }));
      const other = stack.service("other", (s) => idle(s).after(db)${change});
      stack.service("app", (s) => idle(s).after(other).dependsOn({ db: { condition: "service_started", restart: true } }));`);
  await write("one").up();
  expect(await stack.startedBy(() => write("two", BAD).failureOf(deploy))).toEqual(["app", "db", "other"]);
  expect(await stack.startedBy(() => write("one").up())).toEqual(["app", "db"]);
});

test("what shares a network with a service follows it through a repair and a rollback", async () => {
  const stack = twinDeployment("following");
  const write = (change = "") =>
    stack.write(`
      stack.service("vpn", (s) => idle(s)${change});
      stack.service("app", (s) => idle(s).networkMode("service:vpn"));
      stack.service("bystander", (s) => idle(s).dependsOn(["vpn"]));`);
  await write().up();
  await stack.byHand.removeContainers([stack.container("vpn")], { force: true });
  expect(await stack.startedBy(() => stack.up())).toEqual(["app", "vpn"]);
  expect(await stack.startedBy(() => write(BAD).failureOf(deploy))).toEqual(["app", "vpn"]);
  expect(stack.process("app").HostConfig.NetworkMode).toBe(`container:${stack.process("vpn").Id}`);
  expect(await write().pending()).toEqual([]);
});

test("a renamed service that fails gives its name and its address back, and a replaced network goes back with it", async () => {
  const stack = twinDeployment("renaming");
  const write = (name, range, change = "") =>
    stack.write(`stack.network("lan", { ipam: { config: [{ subnet: "${range}.0/24" }] } });
      stack.service("${name}", (s) => idle(s).containerName("db").networks({ lan: { ipv4_address: "${range}.9" } })${change});`);
  const running = () =>
    stack.twin.host.containers.map(({ Name, Config, State, NetworkSettings }) =>
      [Config.Labels[COMPOSE.service], Name, State.Status, NetworkSettings.Networks.renaming_lan.IPAddress].join(" "),
    );
  await write("old", "10.71.0").up();
  expect(await write("new", "10.71.0", BAD).failureOf(deploy)).toContain(
    "new was rolled back: old is running, and healthy",
  );
  expect(running()).toEqual(["old /db running 10.71.0.9"]);
  expect(await write("old", "10.71.1", BAD).failureOf(deploy)).toContain("old was rolled back");
  expect(running()).toEqual(["old /db running 10.71.0.9"]);
  await write("new", "10.71.1").up();
  expect(running()).toEqual(["new /db running 10.71.1.9"]);
});

test("a failed update that is not rolled back is undone by going back to the old file", async () => {
  const stack = twinDeployment("revert");
  const write = (script) =>
    stack.write(
      `stack.service("app", (s) => idle(s).command(["sh", "-c", "${script}"]).healthcheck({ test: "test -e /up" }).rollback("never"));`,
    );
  await write("touch /up; sleep 1d").up();
  expect(await write("exit 1").failureOf(deploy)).toContain("app was not rolled back");
  await write("touch /up; sleep 1d").up();
  expect((await stack.inspect("app")).Config.Cmd.at(-1)).toBe("touch /up; sleep 1d");
});

test("services that share an image's name each go back to the very image that they had", async () => {
  const stack = twinDeployment("one-tag").write(`
    for (const [name, deadline] of [["quick", "1s"], ["as-quick", "1s"], ["slow", "3s"]]) {
      stack.service(name, (s) => idle(s).image("one-tag:latest")${BY_VERSION}.deadline(deadline));
    }`);
  const { host } = stack.twin;
  const good = host.addImage("one-tag:latest", { files: { "/version": "good" } });
  await stack.up();
  const bad = host.addImage("one-tag:latest", { files: { "/version": "bad" } });
  await stack.failureOf(deploy);
  expect([host.containers.map(({ Image }) => Image), host.image("one-tag:latest").Id]).toEqual([
    [good, good, good],
    bad,
  ]);
});

test("whichever change the engine refuses, the old version runs on its data, and the next deploy carries on", async () => {
  const stack = twinDeployment("refused");
  const { twin } = stack;
  const write = (word) =>
    stack.write(`
      const db = stack.service("db", (s) => idle(s).volumes(["/data"]).file("/etc/word", "${word}"));
      stack.service("app", (s) => idle(s).after(db).dependsOn({ db: { condition: "service_started", restart: true } }));`);
  await write("first").up();
  await stack.exec("db", "sh", "-c", "echo precious > /data/file");
  twin.calls = [];
  await write("second").up();
  const changes = twin.calls.filter((name) => /^(compose\.create|create|start|stop|copyIn)/.test(name));
  expect(changes).toEqual(expect.arrayContaining(["compose.create", "copyIn", "startContainers", "stopContainers"]));

  for (const [index, name] of changes.entries()) {
    let earlier = changes.slice(0, index).filter((one) => one === name).length;
    twin.fail(name, () => earlier-- <= 0);
    expect(await write(`word ${index}`).failureOf(deploy), name).toContain("failed on purpose");
    expect([await stack.exec("db", "cat", "/data/file"), stack.process("app").State.Status], name).toEqual([
      "precious",
      "running",
    ]);
    await sleep(MINUTE);
    await stack.up();
    expect([await stack.exec("db", "cat", "/etc/word"), await stack.pending()], name).toEqual([`word ${index}`, []]);
  }
});
