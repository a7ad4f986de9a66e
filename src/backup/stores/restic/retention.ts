import { posix } from "node:path";
import { groupBy } from "../../../core/data.ts";
import { count } from "../../../core/names.ts";
import type { Notices } from "../../../core/notices.ts";
import { codeOf } from "../../../core/problem.ts";
import type { Keep } from "../../../stack/plan/plan.ts";
import type { BackupSetup } from "../../setup.ts";
import { ownerOf } from "../../setup.ts";
import { codeIn, hasExitCode, LOCKED } from "./errors.ts";
import type { Repository } from "./repository.ts";
import type { Snapshot } from "./snapshots.ts";
import { EMPTY, snapshotsWith, tagOf, WHOLE } from "./snapshots.ts";

/** Removes the stack's backups that `keep` has no place for. The one with the id `proven` stays too. */
export async function applyRetention(
  repository: Repository,
  setup: BackupSetup,
  proven: string | undefined,
  notices: Notices,
): Promise<void> {
  const { restic } = repository;
  const { keep } = setup.plan.backups;
  const owner = ownerOf(setup);
  if (!keep) return;
  const [snapshots, wanted] = await Promise.all([
    snapshotsWith(repository, [`owner=${owner}`]),
    keptByPolicy(repository, owner, keep),
  ]);
  const { doomed, spared } = judge(snapshots, [...wanted, ...(proven ? [proven] : [])]);
  for (const reason of spared) notices.note(reason);
  if (doomed.length === 0) return;

  // Pruning needs the repository to itself, which a lock that a killed backup left would prevent for good.
  await repository.run(restic.unlock());
  const forget = restic.forget({ snapshotIds: doomed.map(({ id }) => id) });
  try {
    const { stderr } = await repository.run(forget.globals({ retryLock: "1m" }));
    if (codeIn(stderr) === "restic-append-only") return noteAppendOnly(notices);
    await repository.run(restic.prune().globals({ retryLock: "1m" }));
    if (doomed.some(isWhole)) notices.note(`Removed ${count(doomed.filter(isWhole).length, "old backup")}.`);
  } catch (error) {
    if (codeOf(error).code === "restic-append-only") return noteAppendOnly(notices);
    if (!hasExitCode(error, LOCKED)) throw error;
    notices.warn("someone else is using the repository, so old backups stay until the next time");
  }
}

function noteAppendOnly({ note }: Notices): void {
  note("The repository lets nothing be removed, so old backups stay. Remove them on its own server.");
}

/** The short ids of those that restic's rules keep. The newest is always among them. */
async function keptByPolicy(repository: Repository, owner: string, keep: Keep): Promise<string[]> {
  const rehearsal = repository.restic.forget({
    dryRun: true,
    tag: `${WHOLE},owner=${owner}`,
    groupBy: "host",
    keepLast: String(keep.last ?? 1),
    keepHourly: keep.hourly?.toString(),
    keepDaily: keep.daily?.toString(),
    keepWeekly: keep.weekly?.toString(),
    keepMonthly: keep.monthly?.toString(),
    keepYearly: keep.yearly?.toString(),
  });
  const groups = await repository.ask<{ keep: Snapshot[] }[]>(rehearsal.globals({ noLock: true }));
  return groups.flatMap((group) => group.keep.map(({ short_id }) => short_id));
}

function isWhole({ tags = [] }: Snapshot): boolean {
  return tags.includes(WHOLE);
}

/** The parts of a backup that was never finished go too. The newest backup that has a volume's data stays, though the stack has lost it. */
export function judge(
  oldestFirst: readonly Snapshot[],
  kept: readonly string[],
): { doomed: Snapshot[]; spared: string[] } {
  const doomed: Snapshot[] = [];
  const spared: string[] = [];
  const covered = new Set<string>();
  for (const snapshots of groupBy(oldestFirst.toReversed(), (snapshot) => tagOf(snapshot, "backup")).values()) {
    const whole = snapshots.find(isWhole);
    const volumes = whole ? snapshots.flatMap(({ paths }) => paths.map((path) => posix.basename(path, ".dump"))) : [];
    const isEmpty = (volume: string): boolean => snapshots.some(({ tags }) => tags?.includes(EMPTY + volume));
    const alone = [...new Set(volumes)].filter((volume) => !covered.has(volume) && !isEmpty(volume));
    for (const volume of alone) covered.add(volume);
    if (whole && kept.includes(whole.short_id)) continue;
    if (alone.length > 0) spared.push(`Kept the backup ${whole?.short_id}: no newer one has ${alone.join(", ")}.`);
    else doomed.push(...snapshots);
  }
  return { doomed, spared };
}
