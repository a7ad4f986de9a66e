// What a deploy does for a stack with `backups()`, before it changes anything.

import { createHmac } from "node:crypto";
import { digest, mapLeaves } from "../core/data.ts";
import type { Notices } from "../core/notices.ts";
import { codeOf, HomeportError, messageOf } from "../core/problem.ts";
import type { Engine } from "../engine/docker/engine.ts";
import { imageIds } from "../engine/docker/images.ts";
import { serviceOf } from "../engine/docker/labels.ts";
import { readFile } from "../engine/files/archive.ts";
import { activityOf } from "../engine/locking/lock.ts";
import { ofKind } from "../engine/locking/records.ts";
import type { Orchestrator } from "../engine/orchestrator.ts";
import { createHostPath, inspectHostPaths } from "../engine/volumes/host-paths.ts";
import { SETUP_FILE } from "../stack/plan/backups.ts";
import { expand } from "../stack/plan/variables.ts";
import { backUpToRepository } from "./back-up.ts";
import { forgottenData, forgottenDataError, noteStart } from "./first-start.ts";
import { lastNote } from "./history.ts";
import { savedVolumes, takeInventory } from "./inventory.ts";
import type { Caller } from "./locked.ts";
import { withBackupLock } from "./locked.ts";
import { alarmError } from "./pipeline.ts";
import type { RepositoryRecord } from "./schedule.ts";
import { ensureSchedulerImage } from "./scheduler-image.ts";
import type { BackupSetup } from "./setup.ts";
import { ownerOf, parseSetup, repositoryPath } from "./setup.ts";
import type { BackupContext } from "./steps.ts";
import { describeRepository, pulledResticTools, resticTools } from "./stores/restic/container.ts";
import { hasExitCode, NO_REPOSITORY, ResticError } from "./stores/restic/errors.ts";
import { Repository } from "./stores/restic/repository.ts";
import type { Origin } from "./stores/restic/snapshots.ts";
import { listOrigins } from "./stores/restic/snapshots.ts";

const SKIP = "HOMEPORT_SKIP_BACKUP";

export async function prepareBackups(caller: Caller, setup: BackupSetup): Promise<void> {
  const { orchestrator, reporter, hasLock } = caller;
  await prepareRepository(caller, setup);
  await ensureSchedulerImage(orchestrator.engine, setup, reporter);
  const risky = await irreversibleChanges(orchestrator, setup);
  if (risky.length === 0) return;
  // A restore or an upgrade that is deploying its result has kept the old data by itself.
  if (hasLock && (await activityOf(orchestrator.records, setup.plan.project)).unfinished) return;
  const reason = `${risky.join(" and ")} cannot be rolled back from a new image`;
  await withBackupLock(caller, setup, (context) => backUpBeforeRisk(context, setup, reason));
}

/** `reason` completes "since …". */
export async function backUpBeforeRisk(context: BackupContext, setup: BackupSetup, reason: string): Promise<void> {
  const { orchestrator, reporter, signal } = context;
  if (process.env[SKIP]) return reporter.warn(`${SKIP} is set, so no backup is made, though ${reason}`);
  const inventory = await takeInventory(orchestrator, setup, () =>
    pulledResticTools({ engine: orchestrator.engine, setup }),
  );
  if (savedVolumes(inventory).every(({ isReadOnly }) => isReadOnly)) return;
  reporter.note(`Backing up first, since ${reason}…`);
  const { id, alarms } = await backUpToRepository(context, setup, { deployed: [] }).catch((error) => {
    if (signal.aborted || !(error instanceof HomeportError)) throw error;
    const hint = `${messageOf(error)}\nTo go ahead with no backup, set ${SKIP}=1.`;
    throw new HomeportError({
      ...codeOf(error),
      message: `a backup must come first, since ${reason}, and it failed`,
      hint,
    });
  });
  // The change may be what mends a database that has crashed.
  if (alarms.length > 0) reporter.warn(alarmError(`the backup ${id}`, alarms).message);
  else reporter.note(`Saved the backup ${id}.`);
}

/** The services that are about to get a new image, and that would not go back to the old one. Of one that is built, that is not known yet. */
async function irreversibleChanges(orchestrator: Orchestrator, { plan }: BackupSetup): Promise<string[]> {
  const guarded = Object.entries(plan.services).filter(
    ([, { kind, rollback, spec }]) => kind === "service" && rollback && !spec.build,
  );
  if (guarded.length === 0) return [];
  const [running, ids] = await Promise.all([
    orchestrator.snapshot(plan.project),
    imageIds(
      orchestrator.engine,
      guarded.map(([, { spec }]) => spec.image ?? ""),
    ),
  ]);
  return guarded.flatMap(([name, { spec }]) =>
    running.some((one) => one.name === name && one.image !== ids.get(spec.image ?? "")) ? name : [],
  );
}

/**
 * Opens the repository when its address or its keys are new, and makes it if it is not there. A backup makes one only when it is told to: it would
 * do so on the server's own disk whenever the right one was not mounted.
 */
export async function prepareRepository(
  { orchestrator, reporter }: Pick<Caller, "orchestrator" | "reporter">,
  setup: BackupSetup,
): Promise<void> {
  const { records, engine } = orchestrator;
  const { project } = setup.plan;
  const fingerprint = fingerprintOf(setup);
  const [all, containers] = await Promise.all([records.list(project), engine.containersOf(project)]);
  const known = ofKind<RepositoryRecord>(all, "repository");
  // A restore has its data in place, whether or not it has started anything yet.
  const isStarting = containers.length === 0 && ofKind(all, "step").length === 0;
  if (known.some(({ data }) => data.fingerprint === fingerprint)) {
    if (isStarting)
      await assertNothingForgotten(orchestrator, setup, await originsIfReadable(orchestrator, setup, reporter));
    return;
  }

  const scheduler = containers.find((container) => serviceOf(container) === setup.plan.backups.service);
  // If the record has been removed, the setup that the scheduler has tells whether the repository is new.
  const deployed = scheduler && known.length === 0 && (await readFile(engine, scheduler.Id, SETUP_FILE));
  if (!deployed || fingerprintOf(parseSetup(deployed)) !== fingerprint) {
    const origins = await openOrCreate(engine, setup, reporter);
    if (isStarting) await assertNothingForgotten(orchestrator, setup, origins);
    if (!scheduler && known.length === 0) await takeBackupsOver(orchestrator, setup, origins, reporter);
    reporter.warn(whatToSave(setup));
  }
  const since = known[0]?.data.since ?? new Date(scheduler?.Created ?? (await engine.now())).toISOString();
  await records.add(project, "repository", { fingerprint, since } satisfies RepositoryRecord);
  await records.remove(known.map(({ name }) => name));
}

/** With the seed in it, it is no help in guessing a password. */
function fingerprintOf({ plan, values, seed }: BackupSetup): string {
  const { repository, password, environment, ssh, files = {} } = plan.backups;
  const texts = mapLeaves([repository, password, environment, ssh, ...Object.values(files)], (leaf) =>
    typeof leaf === "string" ? expand(leaf, values) : leaf,
  );
  return createHmac("sha256", seed).update(digest(texts)).digest("hex");
}

async function assertNothingForgotten(
  orchestrator: Orchestrator,
  setup: BackupSetup,
  origins: readonly Origin[],
): Promise<void> {
  const forgotten = await forgottenData(orchestrator, setup, origins);
  if (forgotten) throw forgottenDataError(setup, forgotten);
}

/** A repository that is down must not keep a stack from starting again. */
async function originsIfReadable({ engine }: Orchestrator, setup: BackupSetup, notices: Notices): Promise<Origin[]> {
  try {
    return await Repository.use({ engine, setup }, [], (repository) => listOrigins(repository, setup.plan.project));
  } catch (error) {
    if (!(error instanceof ResticError)) throw error;
    notices.warn(`it is not known whether the stack has backups to restore: ${error.message}`);
    return [];
  }
}

/** For the first deploy on an engine, of a stack whose data has been brought there. */
async function takeBackupsOver(
  { engine }: Orchestrator,
  setup: BackupSetup,
  origins: readonly Origin[],
  notices: Notices,
): Promise<void> {
  const own = origins.find(({ id }) => id === ownerOf(setup));
  const last = own && (lastNote(own, "start") ?? own.backups.at(-1));
  if (!last || last.engine === (await engine.identity()).id) return;
  await noteStart({ engine, setup }, notices);
}

/** Makes the repository if there is none. Returns what it has of the project. */
export async function openOrCreate(engine: Engine, setup: BackupSetup, notices: Notices): Promise<Origin[]> {
  const { project, backups } = setup.plan;
  try {
    return await Repository.use({ engine, setup }, [], (repository) => listOrigins(repository, project));
  } catch (error) {
    if (!hasExitCode(error, NO_REPOSITORY)) throw error;
  }
  const path = repositoryPath(backups, setup.values);
  if (path && (await inspectHostPaths(engine, resticTools(setup), [{ path }])).size === 0) {
    await createHostPath(engine, resticTools(setup), path, { isFile: false, owner: "0:0", mode: "700" });
  }
  await Repository.use({ engine, setup }, [], (repository) => repository.run(repository.restic.init()));
  notices.note(
    `Made a new repository at ${describeRepository(setup)}. If the stack has backups on a disk that belongs there, mount it, and run \`homeport restore latest\`.`,
  );
  return [];
}

function whatToSave(setup: BackupSetup): string {
  const { passwordName } = setup.plan.backups;
  return `save the password of the repository ${describeRepository(setup)} now. Without it, no backup can be read
  \`homeport secret show ${passwordName} ${setup.stack.split("/").at(-1)}\` prints it.
  Keep it where the loss of this server does not reach: not on the server, not in a password manager that the server runs,
  and not beside the backups.`;
}
