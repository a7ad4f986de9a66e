import { cacheVolume } from "../backup/stores/restic/container.ts";
import { count } from "../core/names.ts";
import type { Orchestrator } from "../engine/orchestrator.ts";
import { setOwner } from "../engine/preflight/owner.ts";
import { assertUnused } from "../engine/sharing/checks.ts";
import { copiesAmong } from "../engine/volumes/copies.ts";
import { defaultTools, type VolumeTools } from "../engine/volumes/tools.ts";
import { ownVolumes } from "../engine/volumes/volume.ts";
import { CONFIG } from "../project/config.ts";
import type { Change } from "../pulumi/driver/changes.ts";
import type { Plan } from "../stack/plan/plan.ts";
import { volumeFolder, volumeNameIn, writerOf } from "../stack/plan/relations.ts";
import { isShared } from "../stack/plan/shared.ts";
import type { StackContext } from "./context/context.ts";
import { assertOwnProject, assertOwnsEarlierProjects, projectOf } from "./context/state.ts";
import { strayServices } from "./deploying/strays.ts";
import { recoverIfInterrupted, runLocked } from "./journal/locked.ts";
import type { Operation } from "./journal/operation.ts";
export interface DestroyResult {
  readonly changes: readonly Change[];
  readonly deletedVolumes: readonly string[];
  /** The project's services that the stack did not deploy, and that are still there. */
  readonly strays: readonly string[];
}

const COMMAND = "homeport destroy";

/** Removes the stack's containers and networks. Its data stays. */
export async function destroy(context: StackContext): Promise<DestroyResult> {
  const { stack, reporter } = context;
  const project = await projectOf(context);
  if (project) await assertOwnsAll(context, project);
  if (project) await recoverIfInterrupted(context, project);
  if (project) await assertUnused(context.orchestrator, project);
  const question = `Remove the containers and networks of ${stack.name}? Its data is kept.`;
  await reporter.confirm({ action: "destroy", question });
  if (!project) return { changes: [], deletedVolumes: [], strays: [] };
  const changes = await runLocked(context, { project, command: COMMAND, runsPulumi: true }, takeDown);
  return { changes, deletedVolumes: [], strays: await strayServices(context.orchestrator, project, []) };
}

/** The one operation that deletes data. It cannot be undone, and if it is cut short, running it again finishes it. */
export async function destroyWithData(context: StackContext): Promise<DestroyResult> {
  const { stack, orchestrator, pulumi, reporter } = context;
  const plan = await stack.planFor(orchestrator.engine);
  const { project } = plan;
  await assertOwnsAll(context, project);
  await recoverIfInterrupted(context, project);
  await assertUnused(orchestrator, project);
  const doomed = await ownData(context, plan);
  const lines = [...doomed].map(([name, remark]) => `\n  ${name}${remark && ` (${remark})`}`);
  reporter.note(`This deletes the generated secrets and ${count(doomed.size, "volume")}, for good:${lines.join("")}`);
  if (plan.backups) {
    reporter.warn(
      `the backups in the repository stay, but its password is among those secrets. To keep them readable, first save what \`homeport secret show ${plan.backups.passwordName} ${stack.name}\` prints`,
    );
  }
  await reporter.confirm({ action: "destroy", question: "", typing: stack.name });

  return runLocked(context, { project, command: COMMAND, runsPulumi: true }, async (operation) => {
    const changes = await takeDown(operation);
    await orchestrator.storage.removeScratch(project);
    const tools = defaultTools(plan);
    // Emptying a volume on another node takes no more than the relay's image has.
    await orchestrator.storage.remove({ ...tools, image: tools.relayImage ?? tools.image }, [...doomed.keys()]);
    await orchestrator.storage.forget(project);
    await forgetBackupsAndCopies(orchestrator, tools);
    await setOwner(orchestrator, project, undefined);
    // Last, because the seed is what opens any volume that could not be deleted.
    if (stack.config[CONFIG.seed]) await pulumi.config.remove(CONFIG.seed);
    return { changes, deletedVolumes: [...doomed.keys()], strays: await strayServices(orchestrator, project, []) };
  });
}

/** What the engine knows of a stack's backups, and of data that was to be copied in. The repository is not touched. */
async function forgetBackupsAndCopies({ storage, records }: Orchestrator, tools: VolumeTools): Promise<void> {
  await storage.remove(tools, [cacheVolume(tools.project)]);
  const own = (await records.list(tools.project)).filter(({ kind }) =>
    ["run", "alarm", "repository", "copy"].includes(kind),
  );
  await records.remove(own.map(({ name }) => name));
}

/** Pulumi takes down what is in state, whatever the stack is called now. */
async function assertOwnsAll(context: StackContext, project: string): Promise<void> {
  await assertOwnProject(context, project);
  await assertOwnsEarlierProjects(context, project, await context.pulumi.state());
}

async function takeDown(operation: Operation): Promise<Change[]> {
  const changes = await operation.reporter.watch((listener) => operation.update("destroy", { listener }));
  // A Pulumi that is stopped between two steps may still end as if it had finished.
  operation.signal.throwIfAborted();
  return changes;
}

/** The engine's names of the stack's volumes, each with what it is if the name does not say. */
async function ownData({ stack, orchestrator }: StackContext, plan: Plan): Promise<Map<string, string>> {
  const [volumes, anonymous] = await Promise.all([
    orchestrator.engine.volumes(),
    orchestrator.storage.anonymous(plan.project),
  ]);
  const named = ownVolumes(volumes, plan, stack.label).map(({ Name }) => Name);
  const ofServices = anonymous.filter(({ service }) => plan.services[service]?.kind !== "job");
  const remarks = new Map(Object.keys(plan.volumes).map((key) => [volumeNameIn(plan, key), remarkOn(plan, key)]));
  return new Map([
    ...named.sort().map((name) => [name, remarks.get(name) ?? ""] as const),
    ...ofServices.map(({ name, service, path }) => [name, `anonymous, of ${service} at ${path}`] as const),
    ...copiesAmong(volumes, plan.project, stack.label).map(
      ({ name, of, reason }) => [name, `a copy of ${of}, made ${reason}`] as const,
    ),
  ]);
}

function remarkOn(plan: Plan, volume: string): string {
  const folder = volumeFolder(plan, volume);
  if (folder) return `its files stay in ${folder}`;
  const isOfShared = plan.volumes[volume]?.backup !== false && isShared(writerOf(plan, volume)?.[1].spec ?? {});
  return isOfShared ? "shared: what other stacks have left in it goes too" : "";
}
