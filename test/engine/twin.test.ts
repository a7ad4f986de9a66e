import { engineContract } from "../support/engine-contract.ts";
import { EngineTwin } from "../support/twin/engine.ts";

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
