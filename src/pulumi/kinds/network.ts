import { canonical, digest } from "../../core/data.ts";
import { networkName, rolledBackSettings } from "../../engine/docker/network.ts";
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
  remove: ({ orchestrator }, inputs) => orchestrator.removeNetwork(inputs),

  async apply({ orchestrator }, inputs, previous) {
    const hasChanged = previous && (previous.status !== READY || digest(previous.spec) !== digest(inputs.spec));
    await orchestrator.applyNetwork(inputs, hasChanged ? previous : undefined);
    return true;
  },

  async observe({ seen }, inputs) {
    const found = (await seen.networks()).find(({ Name }) => Name === networkName(inputs));
    return found && { ...inputs, spec: rolledBackSettings(found) ?? inputs.spec };
  },
};
