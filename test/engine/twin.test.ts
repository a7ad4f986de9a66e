import { test } from "vitest";
import { engineContract } from "../support/engine-contract.ts";
import { holdToResticContract } from "../support/restic-contract.ts";
import { EngineTwin } from "../support/twin/engine.ts";
import { equipForBackups, VAULT } from "../support/twin/scheduler.ts";

engineContract("twin", () => {
  const twin = new EngineTwin();
  return {
    engine: twin.connect(),
    pruneSystem: () => twin.host.pruneSystem(),
    pruneVolumes: () => twin.host.pruneVolumes(),
    freeze: () => twin.freeze(),
    thaw: () => twin.thaw(),
  };
});

test("the twin's restic does what the real one does", async () => {
  const twin = new EngineTwin();
  equipForBackups(twin);
  await holdToResticContract(twin.connect(), { project: "twin", image: "restic/restic:0.18.1", address: VAULT });
});
