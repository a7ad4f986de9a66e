import { sharedPostgres, sharedTraefik } from "homeport/contributors";
import { expect, test } from "vitest";
import { ensureNetwork } from "../../../src/engine/docker/network.ts";
import { openOrchestrator } from "../../../src/engine/open.ts";
import { networkUnit } from "../../../src/engine/units.ts";
import { ownEngine } from "../../support/engines.ts";
import { planOf, SHARED } from "../../support/plans.ts";

test("the networks of twenty stacks take one block of Docker's default address pools", async () => {
  Object.assign(process.env, (await ownEngine("pools", [], { defaultPools: true })).env);
  const { engine } = await openOrchestrator("/", {});
  const plan = planOf((stack) => {
    stack.add(sharedTraefik({ stack: "edge" }));
    const { url } = stack.add(sharedPostgres({ stack: "edge" })).database("app");
    stack.route({ host: "app", to: stack.service("app", { image: "app", environment: { URL: url } }).port(80) });
  }, SHARED);
  const units = Array.from({ length: 20 }, (_, index) =>
    Object.keys(plan.networks).map((key) => networkUnit({ ...plan, project: `stack${index}` }, key)),
  ).flat();
  await Promise.all(units.map((unit) => ensureNetwork(engine, unit)));
  await ensureNetwork(engine, { project: "plain", key: "default", spec: {} });
  const subnetsOf = async (start) =>
    (await engine.networks()).flatMap(({ Name, IPAM }) => (Name.startsWith(start) ? IPAM.Config[0].Subnet : []));
  expect((await subnetsOf("stack")).map((subnet) => subnet.replace(/\d+\.0\//, "N/"))).toEqual(
    Array(60).fill("172.18.N/24"),
  );
  expect(await subnetsOf("plain")).toEqual(["172.19.0.0/16"]);
});
