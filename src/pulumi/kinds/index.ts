import { HomeportError } from "../../core/problem.ts";
import { custom } from "./custom.ts";
import { fileSet } from "./file-set.ts";
import { type Inputs, inputsOf, type Kind, type State } from "./kind.ts";
import { link } from "./link.ts";
import { network } from "./network.ts";
import { service } from "./service.ts";
import { volume } from "./volume.ts";

/** The layout of a resource's outputs in state. */
export const FORMAT = 1;
const KINDS: Readonly<Record<string, Kind<Inputs, unknown>>> = {
  service,
  job: service,
  files: fileSet,
  network,
  link,
  volume,
  custom,
};

export function openState(state: State): { kind: Kind<Inputs, unknown>; inputs: Inputs; memo: unknown } {
  const kind = KINDS[state.kind];
  if (kind && (state.format ?? FORMAT) <= FORMAT) return { kind, inputs: inputsOf(state), memo: state.memo };
  throw new HomeportError({ message: "this stack was deployed by a newer homeport", hint: "Upgrade homeport." });
}
