import { canonical, unlessEmpty } from "../../core/data.ts";
import type { VolumeUnit } from "../../engine/units.ts";
import { volumeName } from "../../engine/volumes/volume.ts";
import { type Inputs, type Kind, MISSING, READY } from "./kind.ts";

export interface VolumeInputs extends Inputs, Omit<VolumeUnit, "values"> {
  readonly kind: "volume";
  readonly stack: string;
}

export function volumeInputs({ values, ...unit }: VolumeUnit, stack: string): VolumeInputs {
  return canonical({ ...unit, stack, kind: "volume", status: READY, secretValues: unlessEmpty(values) });
}

export const volume: Kind<VolumeInputs, true> = {
  id: volumeName,
  apply: ({ orchestrator }, inputs) =>
    orchestrator.storage.ensure({ ...inputs, values: inputs.secretValues ?? {} }, inputs.stack).then(() => true),
  // Data outlives its resource. Only `homeport destroy --delete-data` removes a volume.
  remove: async () => {},

  async observe({ seen }, inputs, wasMade) {
    const exists = (await seen.volumes()).some(({ Name }) => Name === volumeName(inputs));
    if (exists) return { ...inputs, status: READY };
    // Reported as gone, it would be made again, and its service would start on nothing as if all were well.
    return wasMade ? { ...inputs, status: MISSING } : undefined;
  },

  refusal(previous, inputs) {
    if (previous.status !== MISSING || volumeName(previous) !== volumeName(inputs)) return undefined;
    return `the volume ${volumeName(inputs)} has vanished from the engine. Bring it back with \`homeport restore BACKUP\`; or, to start empty, run \`homeport up --start-empty ${inputs.key}\``;
  },
};
