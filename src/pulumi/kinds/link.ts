import { canonical } from "../../core/data.ts";
import { assertUnused } from "../../engine/sharing/checks.ts";
import { applyLink, describeLinkFault, removeLink } from "../../engine/sharing/links.ts";
import type { LinkUnit } from "../../engine/units.ts";
import { inheritedLock } from "../provider-locks.ts";
import type { Inputs, Kind } from "./kind.ts";
import { READY } from "./kind.ts";

export interface LinkInputs extends Inputs, LinkUnit {
  readonly kind: "link";
}

export function linkInputs(unit: LinkUnit): LinkInputs {
  return { ...unit, kind: "link", status: READY };
}

function unitOf({ project, stack, service, claims, network }: LinkInputs): LinkUnit {
  return canonical({ project, stack, service, claims, network });
}

export const link: Kind<LinkInputs, true> = {
  id: ({ project, stack, service }) => `${project}/${stack}/${service}`,
  apply: ({ orchestrator }, inputs) => applyLink(orchestrator, unitOf(inputs)).then(() => true),

  async observe({ orchestrator }, inputs) {
    return { ...inputs, status: (await describeLinkFault(orchestrator, unitOf(inputs))) ?? READY };
  },

  async remove({ orchestrator }, inputs) {
    // Plain `pulumi destroy` runs no program, and comes here first. The `homeport` command has checked already.
    if (inputs.stack === inputs.project && !inheritedLock()) await assertUnused(orchestrator, inputs.project);
    await removeLink(orchestrator, unitOf(inputs));
  },
};
