import { beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { BUSYBOX } from "../../lab/image-recipes.ts";
import { Client } from "../../src/engine/docker/drivers/client.ts";
import { nodeLabeller } from "../../src/engine/swarm/placement.ts";
import { deploy } from "../../src/operations/deploy.ts";
import { freePort } from "../support/deployment.ts";
import { DirectDeployment } from "../support/direct-deployment.ts";
import { ownEngine } from "../support/engines.ts";
import { SCENARIOS } from "../support/operation-scenarios.ts";
import { succeed } from "../support/run.ts";
import { stepFaults } from "../support/step-faults.ts";

let env;
beforeAll(async () => {
  ({ env } = await ownEngine("alone", [BUSYBOX]));
  await succeed(["docker", "swarm", "init", "--advertise-addr=127.0.0.1"], { env });
});

async function onSwarm(name) {
  const stack = new DirectDeployment(`steps-${name}`, { env });
  await stack.standIn.config.set("homeport:swarm", "true");
  // The whole engine is discarded.
  return Object.assign(stack, { discard() {} });
}

test("commands that change one node at the same time all get their way", async () => {
  const { engine: manager } = await (await onSwarm("labels")).selected.connect();
  const { node } = await manager.self();
  const keys = [..."abcdefgh"];
  await Promise.all(keys.map((key) => nodeLabeller(manager)({ node, labels: { [key]: "true" } })));
  const [{ Spec }] = await manager.nodes();
  expect(Object.keys(Spec.Labels)).toEqual(expect.arrayContaining(keys));
});

test("a change that Swarm refuses for another reason is not sent again", async () => {
  const { engine: manager } = await (await onSwarm("refused")).selected.connect();
  const run = vi.spyOn(Client.prototype, "run");
  onTestFinished(() => run.mockRestore());
  await expect(manager.swarm.labelNode("no-such-node", { add: { a: "true" } })).rejects.toThrow("no-such-node");
  expect(run).toHaveBeenCalledOnce();
});

test("a renamed service takes its old self's volume and port, and if it fails its gate, the old one is back", async () => {
  const stack = await onSwarm("renaming");
  const port = await freePort();
  const write = (name, change = "") =>
    stack.write(`stack.service("${name}", (s) =>
      idle(s).ports(["${port}:80"]).mount(stack.volume("data"), "/data")${change});`);
  const services = () =>
    stack.docker(["service", "ls", "--filter=name=steps-renaming_", "--format={{.Name}} {{.Replicas}}"]);
  await write("old").up();

  expect(await write("new", '.command(["false"])').failureOf(deploy)).toContain("new was rolled back: old is running");
  expect(await services()).toBe("steps-renaming_old 1/1");
  expect(await write("old").pending()).toEqual([]);

  await write("new").up();
  expect(await services()).toBe("steps-renaming_new 1/1");
});

/** Where Swarm has code of its own to undo a step. swarm.test.ts has a restore that fails with no kill. */
const CASES = {
  backup: [{ dump: "fail" }, { pause: "kill" }, { archive: "fail" }],
  restore: [{ "stop ledger": "kill" }, { "deploy app": "fail", "put back ledger": "kill" }],
};
/** With no spool, files are sent while their service is paused. */
const STEPS = { backup: ["dump", "pause", "archive", "unpause"] };
const isAll = process.env.LAB_STEPS === "all";

for (const name of isAll ? ["backup", "restore", "rotate"] : Object.keys(CASES)) {
  const scenario = { ...SCENARIOS[name], steps: STEPS[name] ?? SCENARIOS[name].steps };
  stepFaults(`${name} on Swarm`, () => onSwarm(name), scenario, CASES[name]);
}
