import { dirname } from "node:path";
import type { Scope } from "../backup/candidates.ts";
import { noteStart } from "../backup/first-start.ts";
import type { VerifiedArchive } from "../backup/restore-volume.ts";
import { repositoryPath } from "../backup/setup.ts";
import type { StackVolume } from "../backup/stack-volume.ts";
import { isBindMount, namedVolumes } from "../backup/stack-volume.ts";
import { reviewDoubts, type StoredBackup } from "../backup/stored.ts";
import { LATEST } from "../backup/stores/restic/open.ts";
import { verifyBackup } from "../backup/verify.ts";
import { pick, unique, unlessEmpty } from "../core/data.ts";
import type { Notices } from "../core/notices.ts";
import { displayPath, formatProblem, HomeportError } from "../core/problem.ts";
import { shellQuote } from "../core/shell.ts";
import { suggest } from "../core/suggest.ts";
import { missingImages } from "../engine/docker/images.ts";
import { serviceOf } from "../engine/docker/labels.ts";
import { preflightAndPull } from "../engine/preflight/preflight.ts";
import { inspectHostPaths } from "../engine/volumes/host-paths.ts";
import { defaultTools, prepareTools, type VolumeTools } from "../engine/volumes/tools.ts";
import { CONFIG, configuredSecrets } from "../project/config.ts";
import { databaseKey, type Plan } from "../stack/plan/plan.ts";
import { volumeFolder } from "../stack/plan/relations.ts";
import { interruptibly, type PlanContext } from "./context/context.ts";
import { claimantOf, deployedVolumes, otherEngine } from "./context/state.ts";
import { hasSameSeed, openSecrets } from "./data/backup-secrets.ts";
import { assertNoOtherWriters, assertRoom, warnOfEmptyMounts } from "./data/checks.ts";
import { noteKeptCopies } from "./data/copy-volume.ts";
import { droppedDatabases } from "./data/dropped-databases.ts";
import { sparingOwnFolders } from "./data/keep-out.ts";
import { changedVariables, dataLeftAsItIs } from "./data/mismatches.ts";
import { openBackup } from "./data/open-backup.ts";
import { withoutOthersFiles } from "./data/read-only-mounts.ts";
import { DataReplacement } from "./data/replacement.ts";
import { type RestoredSecrets, secretsAfterRestore } from "./data/restored-secrets.ts";
import { backupSetupOf, scopeOf } from "./data/setup.ts";
import type { DeployResult } from "./deploy.ts";
import { deployResult } from "./deploy.ts";
import { lostDatabases } from "./deploying/guest-databases.ts";
import { commitAndDeploy } from "./journal/commit.ts";
import { recoverIfInterrupted, runLocked } from "./journal/locked.ts";
import type { Operation } from "./journal/operation.ts";
import { otherImages } from "./updates/backup-images.ts";

export interface RestoreOptions {
  /** The folder of one backup. */
  readonly folder?: string;
  /** In place of a folder: the id of one in the stack's repository, or `latest`. */
  readonly id?: string;
  /** Restores only what these services mount. */
  readonly only?: readonly string[];
  /** The user knows that another Pulumi stack made it. */
  readonly otherStack?: boolean;
}

interface CheckedRestore extends RestoredSecrets {
  readonly manifest: StoredBackup;
  readonly archives: readonly VerifiedArchive[];
}

export async function restore(context: PlanContext, options: RestoreOptions): Promise<DeployResult> {
  const { plan, orchestrator, reporter } = context;
  const { project } = plan;
  await recoverIfInterrupted(context, project);
  const checked = await checkRestore(context, options, { pull: true });
  const { manifest, values, configChanges } = checked;
  reporter.note(`The backup is of ${manifest.created}.`);
  const tools = await prepareTools(orchestrator.engine, plan, reporter);
  const archives = await checkSurroundings(context, options, checked, tools);
  await assertRoom(context, tools, archives);
  const volumes = archives.map(({ volume }) => volume);
  if (!options.only) await warnOfEmptyMounts(context, volumes, tools);
  await confirmRestore(context, manifest, volumes, tools);

  const changes = await runLocked(
    context,
    { project, command: "homeport restore", runsPulumi: true },
    async (operation) => {
      await operation.assertPulumiIsFree();
      await noteLostDatabases(operation, plan, volumes);
      const replacement = await DataReplacement.begin(operation, {
        plan,
        values,
        volumes,
        tools,
        reason: "before a restore",
        sparesDependents: Boolean(options.only),
        acceptsGaps: true,
      });
      await replacement.stopServices();
      await replacement.keepCopies();
      await replacement.fillAndStart(archives);
      const { copies } = replacement;
      const oldConfig = unlessEmpty(configChanges) && (await operation.changeConfig(configChanges));
      const deployed = await commitAndDeploy(operation, plan);
      await takeBackupsOver(operation, plan);
      noteKeptCopies(reporter, copies);
      noteStoredSecrets(reporter, checked);
      if (oldConfig && copies.length > 0)
        reporter.note(`The secrets that go with that data are in ${displayPath(oldConfig)}.`);
      return deployed;
    },
  );
  return deployResult(context, changes);
}

/** Makes the checks of a restore, and pulls and changes nothing. Returns when the backup was made. */
export async function verifyRestore(context: PlanContext, options: RestoreOptions): Promise<string> {
  const { plan, orchestrator, reporter } = context;
  const checked = await checkRestore(context, options, { pull: false });
  const wanted = defaultTools(plan);
  const tools = (await missingImages(orchestrator.engine, [wanted.image])).length === 0 ? wanted : undefined;
  const archives = await checkSurroundings(context, options, checked, tools);
  if (tools) await assertRoom(context, tools, archives);
  else {
    reporter.note(
      `The engine lacks ${wanted.image}, so the room on its disk is checked only by the restore itself, and so are links among its folders.`,
    );
  }
  return checked.manifest.created;
}

async function checkRestore(
  context: PlanContext,
  { folder, id = LATEST, only, otherStack = false }: RestoreOptions,
  { pull }: { readonly pull: boolean },
): Promise<CheckedRestore> {
  const { plan, orchestrator, pulumi, reporter } = context;
  if (only) assertServices(plan, only);
  const config = await pulumi.config.read();
  const manifest = await openBackup(context, { folder, id }, config);
  if (!otherStack) await assertOwnBackup(context, manifest, config);
  // The other services go on running, with the secrets that they have.
  const saved = only && config[CONFIG.seed] ? undefined : openSecrets(context.stack, manifest);
  const secrets = await secretsAfterRestore(context, { current: config, saved, hasOpenedRepository: !folder });

  const anonymous = await orchestrator.storage.anonymous(plan.project);
  const checks = { anonymous, only, thorough: !pull, notices: reporter };
  const scope = scopeOf(context, folder && dirname(folder));
  const archives = await verifyBackup(scope, restorableEntries(context, manifest), checks);
  if (only && archives.length === 0)
    throw new HomeportError({ message: `this backup has no data of ${only.join(" or ")}` });
  const volumes = archives.map(({ volume }) => volume);
  const replacing = volumes.map(({ key }) => key);
  // A mount that is saved with another has a doubt of its own.
  const keys = only && [...replacing, ...keysOf(only, manifest)];
  reviewDoubts(manifest, { keys, isChosen: pull && (folder !== undefined || id !== LATEST) }, reporter);
  await preflightAndPull(orchestrator, plan, secrets.values, {
    ...claimantOf(context, plan.project),
    pull,
    notices: reporter,
    replacing,
    restoresFolders: true,
  });
  await warnOfMismatches(context, { folder, id, only }, { manifest, archives }, scope);
  return { manifest, archives, ...secrets };
}

function keysOf(services: readonly string[], { summary }: StoredBackup): string[] {
  return (summary?.mounts ?? []).flatMap(({ key }) => (services.some((name) => key.startsWith(`${name}:`)) ? key : []));
}

async function warnOfMismatches(
  context: PlanContext,
  { folder, id = LATEST, only }: RestoreOptions,
  { manifest, archives }: Pick<CheckedRestore, "manifest" | "archives">,
  scope: Scope,
): Promise<void> {
  const { stack, reporter } = context;
  const volumes = archives.map(({ volume }) => volume);
  const images = only ? pick(manifest.images ?? {}, only) : manifest.images;
  const hint = `To run the very same: homeport pin ${stack.name} --backup ${shellQuote(folder ? displayPath(folder) : id)}`;
  const warnings = [
    ...(await otherImages(context, { images }, hint)),
    ...changedVariables(context, manifest),
    ...(only ? [] : dataLeftAsItIs(scope, volumes)),
    ...(await droppedDatabases(context, archives)),
  ];
  for (const problem of warnings) reporter.warn(formatProblem(problem));
}

/** Holds the archives against all else that is on the engine's host. Returns them with what they must leave alone, and whom to stop. */
async function checkSurroundings(
  context: PlanContext,
  { folder }: RestoreOptions,
  { archives, values }: CheckedRestore,
  tools: VolumeTools | undefined,
): Promise<VerifiedArchive[]> {
  const { plan, orchestrator } = context;
  const own = { repository: repositoryPath(plan.backups, values), backup: folder };
  // A signal must not leave the containers that look behind.
  return interruptibly(context, async (stop) => {
    const spared = await sparingOwnFolders(context, await withoutOthersFiles(context, archives, tools), own, tools);
    const volumes = spared.map(({ volume }) => ({ ...volume, folder: volumeFolder(plan, volume.key) }));
    const writers = await assertNoOtherWriters(orchestrator, plan.project, volumes, tools);
    stop.throwIfAborted();
    return spared.map(({ volume, ...archive }) => {
      const services = writers.flatMap((one) => (one.volume.key === volume.key ? serviceOf(one.container) : []));
      return { ...archive, volume: { ...volume, users: unique([...(volume.users ?? []), ...services]) } };
    });
  });
}

/** The restore has succeeded, whatever becomes of this. */
async function takeBackupsOver(operation: Operation, plan: Plan): Promise<void> {
  if (!plan.backups) return;
  const { orchestrator, reporter, signal } = operation;
  try {
    await noteStart(
      { engine: orchestrator.engine, setup: await backupSetupOf({ ...operation, plan }), signal },
      reporter,
    );
  } catch (error) {
    if (!(error instanceof HomeportError)) throw error;
    const message = `the repository has not been told that the stack runs here: ${error.message}`;
    reporter.warn(formatProblem({ message, hint: "Once it can be written to, run `homeport backup --take-over`." }));
  }
}

/** An undo leaves such a database there and empty, which nobody has agreed to start on. */
async function noteLostDatabases(operation: Operation, plan: Plan, volumes: readonly StackVolume[]): Promise<void> {
  const keys = volumes.map(({ key }) => key);
  for (const database of await lostDatabases({ ...operation, plan }, keys)) {
    await operation.begin({ kind: "first-copy", copy: { database: databaseKey(database) } });
  }
}

function noteStoredSecrets({ note }: Notices, { configChanges, kept }: RestoredSecrets): void {
  const stored = [...configuredSecrets(configChanges).keys()];
  const groups = {
    "now have the backup's values,": stored.filter((name) => !kept.includes(name)),
    "keep today's values, now": stored.filter((name) => kept.includes(name)),
  };
  for (const [what, names] of Object.entries(groups)) {
    if (names.length > 0) note(`These secrets ${what} in Pulumi config, which wins over .env: ${names.join(", ")}`);
  }
}

function assertServices({ services }: Plan, names: readonly string[]): void {
  const unknown = names.find((name) => !Object.hasOwn(services, name));
  if (unknown === undefined) return;
  throw new HomeportError({
    message: `there is no service named "${unknown}"`,
    hint: suggest(unknown, Object.keys(services)),
  });
}

async function assertOwnBackup(
  { stack, plan, orchestrator, reporter }: PlanContext,
  manifest: StoredBackup,
  config: Readonly<Record<string, string>>,
): Promise<void> {
  if (manifest.stack === undefined && hasSameSeed(stack, manifest, config) === false) {
    reporter.warn("this backup has other generated secrets than the stack, so another stack may have made it");
  }
  if (manifest.stack === undefined || manifest.stack === stack.label) return;
  // After the loss of a machine, the same stack file may be in a new project, with nothing to overwrite.
  const existing = await orchestrator.storage.existing(namedVolumes(plan).map(({ name }) => name));
  if (manifest.stack.endsWith(`/${stack.name}`) && existing.length === 0) return;
  throw new HomeportError({
    message: `this is a backup of the Pulumi stack ${manifest.stack}, and not of ${stack.label}`,
    hint: "If you mean to give this stack that one's data and secrets, add --other-stack.",
  });
}

function restorableEntries(
  { orchestrator, reporter }: PlanContext,
  { volumes }: StoredBackup,
): StoredBackup["volumes"] {
  const keys = Object.keys(volumes);
  const skipped = orchestrator.storage.createAnonymous
    ? []
    : keys.filter((key) => volumes[key]?.anonymous ?? volumes[key]?.bind);
  if (skipped.length > 0)
    reporter.warn(
      `this target restores neither anonymous volumes nor bind mounts, so these are left out: ${skipped.join(", ")}`,
    );
  return pick(
    volumes,
    keys.filter((key) => !skipped.includes(key)),
  );
}

async function confirmRestore(
  context: PlanContext,
  manifest: StoredBackup,
  volumes: readonly StackVolume[],
  tools: VolumeTools,
): Promise<void> {
  const { stack, plan, orchestrator, pulumi, reporter } = context;
  const state = await pulumi.state();
  const others = namedVolumes(plan).filter(
    ({ key }) => deployedVolumes(state).includes(key) && !(key in manifest.volumes),
  );
  const existing = await orchestrator.storage.existing([...volumes, ...others].map(({ name }) => name));
  for (const { name } of others.filter((volume) => !existing.includes(volume.name))) {
    reporter.warn(`neither the engine nor the backup has the volume ${name}`);
  }
  const paths = volumes.filter(isBindMount).map(({ name }) => ({ path: name }));
  const found = await inspectHostPaths(orchestrator.engine, tools, paths);
  const replaced = volumes
    .filter(
      ({ key, name, database }) => existing.includes(name) || found.has(name) || database || volumeFolder(plan, key),
    )
    .map(({ key, name }) => `\n  ${key}${found.has(name) ? `, which is ${name}` : ""}`);
  if (replaced.length > 0) {
    const question = `This replaces these by their data of ${manifest.created}, and keeps a copy of what they hold now:${replaced.join("")}`;
    await reporter.confirm({ action: "overwrite data", question, typing: stack.name });
  }
  const from = await otherEngine(context, state);
  if (from) {
    const to = await orchestrator.engine.identity();
    await reporter.confirm({
      action: "move the stack",
      question: `Move ${stack.name} from ${from.name} to ${to.name}?`,
    });
  }
}
