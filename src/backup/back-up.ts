import { formatProblem } from "../core/problem.ts";
import { raiseAlarm } from "./alarms.ts";
import { coveredBy, unprotected } from "./inventory.ts";
import type { BackupRequest, SavedBackup } from "./pipeline.ts";
import { backUpTo } from "./pipeline.ts";
import { describeUnknown } from "./running-data.ts";
import { forRecord, hasFailed, lastSuccess, recordingFailure, recordRun } from "./runs.ts";
import type { BackupSetup } from "./setup.ts";
import type { BackupContext } from "./steps.ts";
import { repositoryStore } from "./stores/restic/store.ts";

/** Makes a backup in the stack's repository, and notes on the engine how that went. It is all that `homeport backup` and the schedule do. */
export function backUpToRepository(
  context: BackupContext,
  setup: BackupSetup,
  options: Pick<BackupRequest, "deployed" | "acceptLoss">,
): Promise<Pick<SavedBackup, "id" | "alarms">> {
  const { orchestrator, project, isUnattended } = context;
  const { keep, timeZone } = setup.plan.backups;
  return recordingFailure(context, { task: "backup" }, async (time) => {
    const policy = keep && { keep, timeZone, drilled: (await lastSuccess(orchestrator, project, "drill"))?.id };
    // A dump may have stopped loading for its rows alone, which only a drill finds out.
    const provesAnew = await hasFailed(orchestrator, project, "drill");
    const request = { ...setup, ...options, policy, provesAnew, isExclusive: true };
    const saved = await backUpTo(repositoryStore(context, setup), context, request);
    const { id, inventory, unknown } = saved;
    const leftOut = unprotected(inventory).map(({ key }) => key);
    // Whoever runs it by hand may be about to remove that service, and has been warned.
    const alarms = isUnattended && unknown.length > 0 ? [describeUnknown(unknown), ...saved.alarms] : saved.alarms;
    if (isUnattended) await tellOfOmissions(context, saved, leftOut);
    const alarm = alarms.length > 0 ? forRecord(alarms.map(formatProblem).join("\n")) : undefined;
    await recordRun(context, { task: "backup", time, id, alarm, unprotected: leftOut, covered: coveredBy(inventory) });
    return { id, alarms };
  });
}

/** A folder that has grown past its limit must not drop out unnoticed. It is said once, and `status` goes on showing it. */
async function tellOfOmissions(
  context: BackupContext,
  { id, outgrown }: SavedBackup,
  leftOut: readonly string[],
): Promise<void> {
  const { orchestrator, project } = context;
  const known = (await lastSuccess(orchestrator, project, "backup"))?.unprotected ?? [];
  const dropped = new Set([...leftOut.filter((key) => !known.includes(key)), ...outgrown]);
  if (dropped.size === 0) return;
  const message = `The backup ${id} of ${project} lacks ${[...dropped].join(", ")}. \`homeport backups\` says why.`;
  await raiseAlarm(context, "omission", message);
}
