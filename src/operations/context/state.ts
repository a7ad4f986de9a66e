// What operations learn from Pulumi's state.

import { unique } from "../../core/data.ts";
import { UNHEARD } from "../../core/notices.ts";
import { HomeportError } from "../../core/problem.ts";
import type { EngineIdentity } from "../../engine/docker/engine.ts";
import type { Claimant } from "../../engine/preflight/owner.ts";
import { assertOwner, otherOwner } from "../../engine/preflight/owner.ts";
import { assertEngineIs } from "../../pulumi/engine-identity.ts";
import type { State } from "../../pulumi/kinds/kind.ts";
import { inputsOf, stateHas } from "../../pulumi/kinds/kind.ts";
import type { ServiceInputs } from "../../pulumi/kinds/service.ts";
import type { VolumeInputs } from "../../pulumi/kinds/volume.ts";
import type { StackContext } from "./context.ts";
import { openPulumi } from "./open.ts";

/** The engine that the stack is on, if that is not the one that it is pointed at. */
export async function otherEngine(
  { orchestrator }: StackContext,
  state: readonly State[],
): Promise<EngineIdentity | undefined> {
  const { id } = await orchestrator.engine.identity();
  return state.find((resource) => resource.engine && resource.engine.id !== id)?.engine;
}

/** For operations that go to the engine without Pulumi, which would have checked that it is the stack's. */
export async function stateOfThisEngine(context: StackContext): Promise<State[]> {
  const state = await context.pulumi.state();
  await assertEngineIs(context.orchestrator.engine, await otherEngine(context, state));
  return state;
}

export function claimantOf({ stack, pulumi }: Pick<StackContext, "stack" | "pulumi">, project: string): Claimant {
  const hasState = async (job?: string): Promise<boolean> => stateHas(await pulumi.state(), project, job);
  return { stackLabel: stack.label, hasState };
}

/** For operations that do not run the program, which would have checked this. Pulumi is opened only if the answer is in state. */
export function assertOwnProject(
  context: Pick<StackContext, "stack" | "orchestrator"> & Partial<Pick<StackContext, "pulumi">>,
  project: string,
): Promise<void> {
  const { stack, orchestrator } = context;
  const hasState = async (): Promise<boolean> => {
    const pulumi = context.pulumi ?? (await openPulumi(stack, UNHEARD));
    return claimantOf({ stack, pulumi }, project).hasState();
  };
  return assertOwner(orchestrator, project, { stackLabel: stack.label, hasState });
}

/** Pulumi removes what is in state and no longer in the stack. Under an earlier name of the stack, that may be another's by now. */
export async function assertOwnsEarlierProjects(
  context: StackContext,
  project: string,
  state: readonly State[],
): Promise<void> {
  const { stack, orchestrator } = context;
  for (const earlier of unique(state.map((one) => one.project)).filter((name) => name !== project)) {
    const owner = await otherOwner(orchestrator, earlier, claimantOf(context, earlier));
    if (owner === undefined) continue;
    throw new HomeportError({
      message: `the state of ${stack.name} still has the project "${earlier}", which now belongs to the stack ${owner}`,
      hint: `Going on would remove that stack's services. Run \`homeport forget ${stack.name}\` first, which leaves them running.`,
    });
  }
}

/** The inputs that each service and job of a project was last deployed to this engine with, secrets included. */
export async function deployedServices(
  context: StackContext & { readonly signal?: AbortSignal },
  project: string,
): Promise<Map<string, ServiceInputs>> {
  const state = await context.pulumi.state({ secrets: true, signal: context.signal });
  const own = (await otherEngine(context, state)) ? [] : state.filter((resource) => resource.project === project);
  const services = own.filter(({ kind }) => kind === "service" || kind === "job").map(inputsOf) as ServiceInputs[];
  return new Map(services.map((inputs) => [inputs.service, inputs]));
}

/** The names in the stack of the volumes that have been deployed. */
export function deployedVolumes(state: readonly State[]): string[] {
  return state.flatMap((resource) => (resource.kind === "volume" ? (resource as VolumeInputs).key : []));
}

/** The Compose project, also of a stack whose file is broken or gone. Nothing, if it has neither a file nor state. */
export async function projectOf({
  stack,
  pulumi,
}: Pick<StackContext, "stack" | "pulumi">): Promise<string | undefined> {
  try {
    return (await stack.load()).name;
  } catch (error) {
    if (!(error instanceof HomeportError)) throw error;
    return (await pulumi.state())[0]?.project;
  }
}
