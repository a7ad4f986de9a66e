import type { TaskState } from "../../backup/runs.ts";
import { formatAge } from "../../core/duration.ts";
import { indent } from "../../core/problem.ts";
import type { BackupListing, MountProtection } from "../../operations/list-backups.ts";
import type { BackupStatus } from "../../operations/status.ts";
import { paint, table } from "../terminal.ts";

const heading = (...titles: string[]): string[] => titles.map((title) => paint("dim", title));

export function formatListing(listing: BackupListing): string {
  const sections = [listing.mounts && formatMounts(listing.mounts), !listing.error && formatBackups(listing)];
  return sections.filter(Boolean).join("\n\n");
}

function formatMounts(mounts: readonly MountProtection[]): string {
  const rows = mounts.map(({ service, path, source, reason, ...mount }) => [
    `${service}:${path}`,
    source,
    mount.protected ? paint("green", "yes") : paint("yellow", "no"),
    reason,
  ]);
  return rows.length > 0 ? table([heading("MOUNT", "FROM", "PROTECTED", "WHY"), ...rows]) : "The stack has no mounts.";
}

function formatBackups({ repository, backups }: BackupListing): string {
  if (repository === undefined) {
    return "The stack has no backups(), so its data is saved only when you run `homeport backup --out DIR`.";
  }
  if (backups.length === 0) return `There is no backup in ${repository} yet. \`homeport backup\` makes one now.`;
  const rows = backups.map(({ id, created, stack }) => [id, `${created.slice(0, 19).replace("T", " ")} UTC`, stack]);
  return `Backups in ${repository}:\n${table([heading("ID", "MADE", "BY"), ...rows])}`;
}

export function formatBackupStatus({ now, backup, drill }: BackupStatus): string {
  const unprotected = backup.lastSuccess?.unprotected ?? [];
  return [
    formatTask("backup", backup, now),
    drill && formatTask("drill", drill, now),
    unprotected.length > 0 &&
      paint("yellow", `The last backup lacks ${unprotected.join(", ")}. \`homeport backups\` says why.`),
  ]
    .filter(Boolean)
    .join("\n");
}

function formatTask(task: string, { lastSuccess, lastFailure, isOverdue }: TaskState, now: number): string {
  const ago = (time: string): string => `${formatAge(now - Date.parse(time))} ago`;
  return [
    lastSuccess ? `The last good ${task} was ${ago(lastSuccess.time)}.` : `No good ${task} has run on this engine yet.`,
    isOverdue && paint("red", " The next one is overdue."),
    lastFailure && `${paint("red", ` One failed ${ago(lastFailure.time)}:`)}\n${indent(lastFailure.error ?? "")}`,
  ]
    .filter(Boolean)
    .join("");
}
