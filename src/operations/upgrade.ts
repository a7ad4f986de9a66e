import { join } from "node:path";
import { backUpBeforeRisk, prepareRepository } from "../backup/before-deploy.ts";
import { obstacleOf, savingOrder } from "../backup/dumps.ts";
import { saveDump } from "../backup/save.ts";
import type { StackVolume } from "../backup/stack-volume.ts";
import { namedVolumes } from "../backup/stack-volume.ts";
import { openFolder } from "../backup/stores/folder/archive.ts";
import { verifyBackup } from "../backup/verify.ts";
import { displayPath, HomeportError } from "../core/problem.ts";
import { suggest } from "../core/suggest.ts";
import { mismatchedDataVersion } from "../engine/preflight/data-format.ts";
import { preflightAndPull } from "../engine/preflight/preflight.ts";
import { prepareTools } from "../engine/volumes/tools.ts";
import { privateFolder } from "../project/backend.ts";
import { assertFinished } from "../project/config.ts";
import type { State } from "../pulumi/kinds/kind.ts";
import type { ServiceInputs } from "../pulumi/kinds/service.ts";
import { variableValues } from "../secrets/resolve.ts";
import type { DataFormat, Plan } from "../stack/plan/plan.ts";
import { interruptibly, type PlanContext } from "./context/context.ts";
import { secretsOf } from "./context/secrets.ts";
import { claimantOf, stateOfThisEngine } from "./context/state.ts";
import { sealSecrets } from "./data/backup-secrets.ts";
import { assertNoOtherWriters, assertRoom } from "./data/checks.ts";
import { noteKeptCopies } from "./data/copy-volume.ts";
import { storeIn } from "./data/folder-store.ts";
import { DataReplacement } from "./data/replacement.ts";
import { scopeOf, setupWith } from "./data/setup.ts";
import type { DeployResult } from "./deploy.ts";
import { deployResult } from "./deploy.ts";
import { commitAndDeploy } from "./journal/commit.ts";
import { recoverIfInterrupted, runLocked } from "./journal/locked.ts";

const PLAIN_DATABASE = `That is for postgres() and mariadb(). For a database that is a plain service, keep its old image, add one of those
in the new version, and run \`homeport copy-database\`.`;

interface Versions {
  readonly found: string;
  readonly wanted: string;
}

/** Moves a database to the major version that the stack now names, by dump and restore. */
export async function upgrade(context: PlanContext, service: string): Promise<DeployResult> {
  const { stack, plan, orchestrator, pulumi, reporter } = context;
  const { project } = plan;
  const volume = volumeToUpgrade(plan, service);
  await recoverIfInterrupted(context, project);
  assertFinished(stack.config);
  const state = await stateOfThisEngine(context);
  const { found, wanted } = await versionsOf(context, volume, service);
  assertCanGoBack(state, service);
  const values = variableValues(plan, await secretsOf(context, plan));
  await assertNoObstacle(context, volume, values);
  const config = await pulumi.config.read();
  const secrets = sealSecrets(context, config);
  const setup = plan.backups && (await setupWith(context, config));
  const replacing = [volume.key];
  await preflightAndPull(orchestrator, plan, values, {
    ...claimantOf(context, project),
    pull: true,
    notices: reporter,
    replacing,
  });
  const tools = await prepareTools(orchestrator.engine, plan, reporter);
  await assertNoOtherWriters(orchestrator, project, [volume], tools);
  await assertRoom(context, tools, [{ volume, size: 0 }]);
  const question = `Stop all that uses ${service}, and move its data from ${found} to ${wanted}?`;
  await reporter.confirm({ action: "upgrade", question });

  const changes = await runLocked(
    context,
    { project, command: "homeport upgrade", runsPulumi: true },
    async (operation) => {
      await operation.assertPulumiIsFree();
      if (setup) {
        await prepareRepository(operation, setup);
        await backUpBeforeRisk(operation, setup, `${service} is about to be upgraded`);
      }
      const replacement = await DataReplacement.begin(operation, {
        plan,
        values,
        volumes: [volume],
        tools,
        reason: `before an upgrade from version ${found}`,
      });
      // Or what they write after the dump would be missing from it.
      await replacement.stopServices({ except: service });
      const parent = join(privateFolder(stack.project), "upgrades");
      const store = await storeIn(operation, plan, { parent, secrets, tools: async () => tools });
      const order = await savingOrder(operation, plan, values, [volume]);
      if (order.dumps.length === 0) throw new HomeportError({ message: `${service} can no longer dump its data` });
      const id = await store.open(order, async (draft) => {
        for (const dump of order.dumps) await saveDump(draft, dump, operation.signal);
        return draft.commit(undefined);
      });
      const folder = join(parent, id);
      const archives = await verifyBackup(scopeOf(context), openFolder(folder).volumes, { notices: reporter });
      await replacement.stopServices();
      await replacement.keepCopies(found);
      await replacement.fillAndStart(archives);
      const deployed = await commitAndDeploy(operation, plan);
      noteKeptCopies(reporter, replacement.copies);
      reporter.note(`The dump is kept too, in ${displayPath(folder)}.`);
      return deployed;
    },
  );
  return deployResult(context, changes);
}

function volumeToUpgrade(plan: Plan, service: string): StackVolume {
  const upgradable = namedVolumes(plan).filter(
    ({ format, backup, isKeptOutside }) => format && backup && "load" in backup && !isKeptOutside,
  );
  const volume = upgradable.find((one) => one.service === service);
  if (volume) return volume;
  throw new HomeportError({
    message: `"${service}" is not a service that is upgraded by dump and restore`,
    hint: Object.hasOwn(plan.services, service)
      ? PLAIN_DATABASE
      : suggest(
          service,
          upgradable.flatMap((one) => one.service ?? []),
        ),
  });
}

async function versionsOf(
  { plan, orchestrator }: PlanContext,
  volume: StackVolume,
  service: string,
): Promise<Versions> {
  const format = volume.format as DataFormat;
  const access = await orchestrator.storage.access(plan, volume.key, {});
  if (!(await access.canDump())) {
    throw new HomeportError({
      message: `${service} is not running, so it cannot dump its data`,
      hint: "Deploy its old version first.",
    });
  }
  const wanted = format.expected;
  const found = await mismatchedDataVersion(access, format);
  if (found && !isNewer(found, wanted)) return { found, wanted };
  throw new HomeportError({
    message: `${service} has data of version ${found ?? wanted}, and the stack asks for ${wanted}`,
    hint: "Raise its version in the stack first.",
  });
}

async function assertNoObstacle(
  context: PlanContext,
  volume: StackVolume,
  values: Readonly<Record<string, string>>,
): Promise<void> {
  const access = await context.orchestrator.storage.access(context.plan, volume.key, values);
  const obstacle = await interruptibly(context, (stop) => obstacleOf(volume, access, stop));
  if (obstacle)
    throw new HomeportError({ message: `${volume.service} cannot be upgraded by a dump, because ${obstacle}` });
}

/** 10.11 is newer than 10.6. */
function isNewer(version: string, than: string): boolean {
  return version.localeCompare(than, "en", { numeric: true }) > 0;
}

/** An undo deploys the old version from Pulumi's state. */
function assertCanGoBack(state: readonly State[], service: string): void {
  if (state.some((resource) => resource.kind === "service" && (resource as ServiceInputs).service === service)) return;
  throw new HomeportError({
    message: `Pulumi's state does not have ${service}, so its old version could not be put back if the upgrade failed`,
    hint: "Set the old version in the stack, and run `homeport up`. Then raise it again.",
  });
}
