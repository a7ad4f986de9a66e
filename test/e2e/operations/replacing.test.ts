// Replacing one thing must not break another.
import { expect, test } from "vitest";
import { backUp } from "../../../src/operations/backup.ts";
import { deploy } from "../../../src/operations/deploy.ts";
import { destroy, destroyWithData } from "../../../src/operations/destroy.ts";
import { preview } from "../../../src/operations/preview.ts";
import { service } from "../../../src/pulumi/kinds/service.ts";
import { BUSYBOX } from "../../support/deployment.ts";
import { DirectDeployment, deployment } from "../../support/direct-deployment.ts";
import { scratchFolder } from "../../support/scratch.ts";

const BAD = '.healthcheck({ test: ["CMD", "false"] }).deadline("1s")';
const subnet = (name, range) => `stack.network("${name}", { ipam: { config: [{ subnet: "${range}.0/24" }] } });`;
const at = (address) => `.networks({ lan: { ipv4_address: "${address}" } })`;

test("what shares a network or restarts with a service follows it through a repair, a restart and a rollback", async () => {
  const stack = deployment("following");
  const write = (change = "") =>
    stack.write(`
      stack.service("vpn", (s) => idle(s)${change});
      stack.service("app", (s) => idle(s).networkMode("service:vpn"));
      stack.service("proxy", (s) => idle(s).dependsOn({ app: { condition: "service_started", restart: true } }));
      stack.service("bystander", (s) => idle(s).dependsOn(["vpn"]));`);
  const expectAllFollow = async (work, services = ["app", "proxy", "vpn"]) => {
    expect(await stack.startedBy(work)).toEqual(services);
    expect(await stack.exec("app", "ip", "route")).toContain("default");
    write();
    expect(await stack.pending()).toEqual([]);
  };
  await write().up();

  await stack.docker(["rm", "--force", stack.container("vpn")]);
  expect(await stack.pending()).toEqual(["create vpn", "update app", "update proxy"]);
  await expectAllFollow(() => stack.up());

  await stack.docker(["restart", stack.container("vpn")]);
  const { ok, services } = await stack.status();
  expect([ok, services.find(({ name }) => name === "app").state]).toEqual([false, "cut off from vpn"]);
  await expectAllFollow(() => stack.up(), ["app", "proxy"]);

  await expectAllFollow(async () => expect(await write(BAD).failureOf(deploy)).toContain("vpn was rolled back"));
});

test("a replacement that Compose was killed in is cleared up, with the old container there or gone", async () => {
  const stack = deployment("cutshort");
  const write = (word, change = "") =>
    stack.write(
      `stack.service("app", (s) => idle(s).stopSignal("SIGWINCH").stopGracePeriod("1s").environment({ WORD: "${word}" }).volumes(["/own"])${change});`,
    );
  const names = () => stack.docker(["ps", "--all", "--filter=name=cutshort-app", "--format={{.Names}}"]);
  // The real Compose has made the new container, and waits for the old one, which ignores its signal.
  const killComposeHalfway = async () => {
    const app = { image: BUSYBOX, network_mode: "none", volumes: ["/own"] };
    const input = JSON.stringify({ name: "cutshort", services: { app } });
    const compose = stack.spawn(["docker", "compose", "--file=-", "up", "--no-start", "--timeout=3600"], { input });
    await expect.poll(names).toMatch(/^[0-9a-f]{12}_cutshort-app-1$/m);
    process.kill(-compose.pid, "SIGKILL");
    await compose;
  };
  const seen = async () => [await names(), await stack.exec("app", "sh", "-c", "echo $WORD; cat /own/file")];
  await write("one").up();
  await stack.exec("app", "sh", "-c", "echo kept > /own/file");

  await killComposeHalfway();
  expect(await write("bad", BAD).failureOf(deploy)).toContain("app was rolled back");
  expect(await seen()).toEqual(["cutshort-app-1", "one\nkept"]);

  await killComposeHalfway();
  await stack.docker(["rm", "--force", stack.container("app")]);
  await write("two").up();
  expect(await seen()).toEqual(["cutshort-app-1", "two\nkept"]);
});

test("a service that was left paused runs again, with no restart", async () => {
  const stack = deployment("left-paused").write('stack.service("app", idle);');
  await stack.up();
  await stack.docker(["pause", stack.container("app")]);
  expect(await stack.startedBy(() => stack.up())).toEqual([]);
  expect([(await stack.inspect("app")).State.Status, await stack.pending()]).toEqual(["running", []]);
});

test("a renamed service gets its address and its name, and if it fails its gate, the old one is back", async () => {
  const stack = deployment("renaming");
  const write = (name, change = "") =>
    stack.write(`${subnet("lan", "10.71.0")}
      stack.service("${name}", (s) => idle(s).containerName("renaming-db")${at("10.71.0.9")}${change});
      stack.service("app", (s) => idle(s).containerName("in-renaming").networkMode("service:${name}"));`);
  const running = () =>
    stack.docker([
      "ps",
      "--all",
      "--filter=name=^renaming-",
      '--format={{.Label "com.docker.compose.service"}} {{.Names}} {{.State}}',
    ]);
  await write("old").up();

  expect(await write("new", BAD).failureOf(deploy)).toMatch(
    /new was not healthy.*new was rolled back: old is running, and healthy/s,
  );
  expect(await running()).toBe("old renaming-db running");
  expect(await stack.docker(["exec", "in-renaming", "ip", "address"])).toContain("10.71.0.9/");
  expect(await write("old").pending()).toEqual([]);

  await write("new").up();
  expect(await running()).toBe("new renaming-db running");
  expect(await stack.docker(["exec", "renaming-db", "ip", "address"])).toContain("10.71.0.9/");
});

test("a replaced network goes back with a service that fails on it, and the next deploy carries on", async () => {
  const stack = deployment("moving-net");
  const write = (range, change = "") =>
    stack.write(`${subnet("lan", range)}
      const first = stack.service("first", (s) => idle(s)${at(`${range}.11`)});
      const second = stack.service("second", (s) => idle(s).after(first)${at(`${range}.12`)}${change});
      stack.service("third", (s) => idle(s).after(second).networks(["lan"]));`);
  const addresses = () =>
    Promise.all(
      ["first", "second"].map(
        async (name) =>
          /address[ \d]*: ([\d.]+)\s*$/i.exec(await stack.exec("third", "nslookup", "-type=a", `${name}.`))?.[1],
      ),
    );
  await write("10.72.0").up();

  expect(await write("10.72.1", BAD).failureOf(deploy)).toContain(
    "second was rolled back: its previous version is running",
  );
  expect(await addresses()).toEqual(["10.72.0.11", "10.72.0.12"]);

  expect(await write("10.72.1").pending()).toEqual(["update first", "update lan", "update second", "update third"]);
  await stack.up();
  expect([await addresses(), await stack.pending()]).toEqual([["10.72.1.11", "10.72.1.12"], []]);
});

test("a second stack with the same name is refused, until it takes the project over", async () => {
  const body = 'stack.service("app", (s) => idle(s).mount(stack.volume("data"), "/data"));';
  const first = deployment("owned").write(body);
  const second = new DirectDeployment("intruder").write(body, "owned");
  await first.up();
  const refusal = 'the project "owned" on this engine belongs to the stack test/owned, and this is test/intruder';
  for (const operation of [preview, deploy, destroy, destroyWithData])
    expect(await second.failureOf(operation)).toContain(refusal);
  expect(await second.failureOf(backUp, { parent: scratchFolder() })).toContain(refusal);

  // The first release left no record, and then the volume's label tells. A stack that has lost its state is still the owner.
  await first.docker([
    "volume",
    "rm",
    await first.docker(["volume", "ls", "-q", "--filter=name=homeport-owner.owned."]),
  ]);
  expect(await second.failureOf(preview)).toContain(refusal);
  await first.standIn.forget();
  expect(await first.startedBy(() => first.up())).toEqual([]);

  expect(await first.startedBy(() => second.run(deploy, { takeOver: true }))).toEqual([]);
  expect(await first.failureOf(destroy)).toContain("belongs to the stack test/intruder");
  expect((await second.run(destroyWithData)).deletedVolumes).toEqual(["owned_data"]);
  expect(await first.docker(["volume", "ls", "-q", "--filter=name=homeport-owner.owned."])).toBe("");
});

test("a name or a restart policy that was changed in place is drift, and the repair keeps the data", async () => {
  const stack = deployment("edited").write(`
    stack.service("named", (s) => idle(s).containerName("edited-named-1").volumes(["/data"]));
    stack.service("restarting", (s) => idle(s).restart("on-failure:3"));
    stack.service("by-policy", (s) => idle(s).deploy({ restart_policy: { condition: "any" } }));`);
  await stack.up();
  await stack.exec("named", "sh", "-c", "echo precious > /data/file");
  await stack.docker(["rename", stack.container("named"), "edited-by-hand"]);
  await stack.docker(["update", "--restart=no", stack.container("restarting")]);

  const context = await stack.context();
  const deployed = (await stack.standIn.state()).filter(({ kind }) => kind === "service");
  const seen = await Promise.all(
    deployed.map(({ memo, engine: _, ...inputs }) => service.observe(context, inputs, memo)),
  );
  expect(seen.map((one) => `${one.service}: ${one.status}`).sort()).toEqual([
    "by-policy: ready",
    "named: renamed to edited-by-hand",
    "restarting: its restart policy has been set to no",
  ]);
  expect(await stack.startedBy(() => stack.up())).toEqual(["named", "restarting"]);
  expect(await stack.exec("named", "cat", "/data/file")).toBe("precious");
  expect((await stack.inspect("restarting")).HostConfig.RestartPolicy.Name).toBe("on-failure");
  expect(await stack.pending()).toEqual([]);
});
