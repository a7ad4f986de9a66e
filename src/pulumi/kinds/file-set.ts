import { canonical, unlessEmpty } from "../../core/data.ts";
import { applyFileSet, changedFiles, holdersOf, removeFileSet } from "../../engine/files/live.ts";
import type { FileSetUnit } from "../../engine/units.ts";
import { type Inputs, type Kind, READY } from "./kind.ts";

export interface FileSetInputs extends Inputs, Omit<FileSetUnit, "values"> {
  readonly kind: "files";
}

export function fileSetInputs({ values, ...unit }: FileSetUnit): FileSetInputs {
  return canonical({ ...unit, kind: "files", status: READY, secretValues: unlessEmpty(values) });
}

function unitOf(inputs: FileSetInputs): FileSetUnit {
  return { ...inputs, values: inputs.secretValues ?? {} };
}

export const fileSet: Kind<FileSetInputs, true> = {
  id: ({ project, stack, service }) => [project, stack ?? [], service].flat().join("/"),
  apply: ({ engine }, inputs) => applyFileSet(engine, unitOf(inputs)).then(() => true),
  async remove({ engine }, inputs) {
    // A stack's own service lists its live paths, so without them it is replaced, and they go with the old container.
    if (inputs.stack !== undefined) await removeFileSet(engine, unitOf(inputs));
  },

  async observe({ engine }, inputs, wasApplied) {
    const containers = await holdersOf(engine, unitOf(inputs));
    if (containers.length === 0) return undefined;
    if (!wasApplied) return inputs;
    const changed = await changedFiles(engine, containers, unitOf(inputs));
    return { ...inputs, status: changed.length > 0 ? `edited: ${changed.join(", ")}` : READY };
  },
};
