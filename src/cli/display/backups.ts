import { PARTS } from "../../backup/check.ts";
import type { Task } from "../../backup/runs.ts";
import type { TaskState } from "../../backup/schedule.ts";
import type { BackupStatus } from "../../backup/status.ts";
import { formatAge } from "../../core/duration.ts";
import { formatBytes } from "../../core/names.ts";
import { indent } from "../../core/problem.ts";
import type { BackupFile } from "../../operations/backup-files.ts";
import type { BackupListing, MountProtection } from "../../operations/list-backups.ts";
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
  const hasDoubts = backups.some(({ doubts }) => doubts);
  const rows = backups.map(({ id, created, stack, doubts = [] }) => [
    id,
    `${created.slice(0, 19).replace("T", " ")} UTC`,
    stack,
    ...(hasDoubts ? [paint("yellow", doubts.join("; "))] : []),
  ]);
  return `Backups in ${repository}:\n${table([heading("ID", "MADE", "BY", ...(hasDoubts ? ["DOUBT"] : [])), ...rows])}`;
}

/** One on each line, so that `grep` finds a name. */
export function formatFiles(files: readonly BackupFile[]): string {
  const lines = files.map(({ path, type, size, modified }) => {
    const amount = type === "file" || type === "dump" ? formatBytes(size) : "";
    // A name may hold anything, also what a terminal would act on.
    const name = path.replace(/\p{Cc}/gu, "?");
    const suffix = { folder: "/", dump: "  (a dump)", link: "  (a link)", file: "", other: "" }[type];
    return `${modified.slice(0, 16).replace("T", " ")}  ${amount.padStart(7)}  ${name}${suffix}`;
  });
  return [paint("dim", `${"CHANGED (UTC)".padEnd(16)}  ${"SIZE".padStart(7)}  PATH`), ...lines].join("\n");
}

export function formatBackupStatus({ now, backup, drill, check, lacking, alarms }: BackupStatus): string {
  const part = check?.lastSuccess?.part;
  return [
    formatTask("backup", backup, now),
    drill && formatTask("drill", drill, now),
    check &&
      formatTask("check", check, now, ` It read ${part ? `part ${part} of ${PARTS}` : "all"} of the repository.`),
    lacking.length > 0 &&
      paint(
        "red",
        `The last backup lacks ${lacking.join(", ")}. Run \`homeport backup\`, which saves that or says why not.`,
      ),
    ...alarms.map(
      ({ since, message }) =>
        `${paint("red", `An alarm from ${ago(since, now)} has not reached the failure URL yet:`)}\n${indent(message)}`,
    ),
  ]
    .filter(Boolean)
    .join("\n");
}

function ago(time: string, now: number): string {
  return `${formatAge(now - Date.parse(time))} ago`;
}

function formatTask(task: Task, state: TaskState, now: number, detail = ""): string {
  const { lastSuccess, lastFailure, misdated, isOverdue } = state;
  const command = `\`homeport ${task === "check" ? "backups --check" : task}\``;
  const last = lastSuccess
    ? `The last ${lastSuccess.alarm ? "" : "good "}${task} was ${ago(lastSuccess.time, now)}.${detail}`
    : `No good ${task} has run on this engine yet.`;
  const future = `A ${task} is dated ${misdated?.time}, which is in the future. Check the server's clock.`;
  const timing = misdated ? paint("red", future) : last + (isOverdue ? paint("red", " The next one is overdue.") : "");
  const advice = lastFailure || misdated || isOverdue ? `\n${command} tries it now.` : "";
  return timing + formatTrouble(state, now) + advice;
}

function formatTrouble({ lastSuccess, lastFailure }: TaskState, now: number): string {
  if (lastFailure)
    return `${paint("red", ` One failed ${ago(lastFailure.time, now)}:`)}\n${indent(lastFailure.error ?? "")}`;
  const alarm = " It raised an alarm, which stands until `homeport backup` or the schedule makes a good one:";
  return lastSuccess?.alarm ? `${paint("red", alarm)}\n${indent(lastSuccess.alarm)}` : "";
}
