// Compose knows a project by its name alone, so two stacks of one name would take each other's containers and data. A record on
// the engine says which Pulumi stack a project belongs to.

import { HomeportError } from "../../core/problem.ts";
import { COMPOSE, OWNER } from "../docker/labels.ts";
import { type EngineRecord, ofKind } from "../locking/records.ts";
import type { Orchestrator } from "../orchestrator.ts";

export interface Claimant {
  /** Its Pulumi project and stack. */
  readonly stackLabel: string;
  /** Whether its state has the project, or a job of the project's that has run. It is asked only when the answer matters. */
  readonly hasState: (job?: string) => Promise<boolean>;
}

async function ownerRecords({ records }: Orchestrator, project: string): Promise<EngineRecord<{ stack: string }>[]> {
  return ofKind(await records.list(project), "owner");
}

export async function assertOwner(orchestrator: Orchestrator, project: string, claimant: Claimant): Promise<void> {
  const owner = await otherOwner(orchestrator, project, claimant);
  if (owner === undefined) return;
  throw new HomeportError({
    message: `the project "${project}" on this engine belongs to the stack ${owner}, and this is ${claimant.stackLabel}`,
    hint: `If they are two stacks, give this one another name in defineStack().
If this one is ${owner} under a new name, run \`homeport up --take-over\`.`,
  });
}

/** The first release left no record, but it did label the volumes that it made. */
export async function otherOwner(
  orchestrator: Orchestrator,
  project: string,
  { stackLabel, hasState }: Claimant,
): Promise<string | undefined> {
  const { engine } = orchestrator;
  const recorded = (await ownerRecords(orchestrator, project)).map(({ data }) => data.stack);
  if (recorded.includes(stackLabel)) return undefined;
  const volumes = (await engine.volumes()).filter(({ Labels }) => Labels?.[COMPOSE.project] === project);
  if (recorded.length > 0) {
    const isInUse = volumes.length > 0 || (await orchestrator.snapshot(project)).length > 0;
    return isInUse ? recorded[0] : undefined;
  }
  const makers = volumes.flatMap(({ Labels }) => Labels?.[OWNER.stack] ?? []);
  return makers.length === 0 || makers.includes(stackLabel) || (await hasState()) ? undefined : makers[0];
}

/** Makes a stack the project's only owner. With no stack, the project has none. */
export async function setOwner(orchestrator: Orchestrator, project: string, stack: string | undefined): Promise<void> {
  const { records } = orchestrator;
  const existing = await ownerRecords(orchestrator, project);
  if (stack && !existing.some(({ data }) => data.stack === stack)) await records.add(project, "owner", { stack });
  await records.remove(existing.filter(({ data }) => data.stack !== stack).map(({ name }) => name));
}
