import { canonical, digest } from "../../core/data.ts";
import { ensureNetwork, networkName, recreateNetwork, removeNetwork } from "../../engine/network.ts";
import type { NetworkUnit } from "../../engine/units.ts";
import { type Inputs, type Kind, READY } from "./kind.ts";

export interface NetworkInputs extends Inputs, NetworkUnit {
  readonly kind: "network";
}

export function networkInputs(unit: NetworkUnit): NetworkInputs {
  return canonical({ ...unit, kind: "network", status: READY });
}

export const network: Kind<NetworkInputs, true> = {
  id: networkName,
  remove: ({ engine }, inputs) => removeNetwork(engine, inputs),

  async apply({ engine }, inputs, previous) {
    const hasChanged = previous && (previous.status !== READY || digest(previous.spec) !== digest(inputs.spec));
    await (hasChanged ? recreateNetwork(engine, inputs) : ensureNetwork(engine, inputs));
    return true;
  },

  async observe({ seen }, inputs) {
    return (await seen.networks()).some(({ Name }) => Name === networkName(inputs)) ? inputs : undefined;
  },
};
