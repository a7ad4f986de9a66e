// Which of a stack's backups may go. `keep` is counted as restic counts it, but in the order in which they were made.

import { groupBy, unique } from "../core/data.ts";
import { DAY } from "../core/duration.ts";
import type { Keep } from "../stack/plan/plan.ts";
import type { History, ListedBackup, SavedMount } from "./history.ts";
import { lastNote } from "./history.ts";
import { plainName } from "./stack-volume.ts";

export interface Policy {
  readonly keep: Keep;
  /** Where hours and days begin. By default, UTC. */
  readonly timeZone?: string;
  /** The id of a backup that has passed a drill, as a scheduler of an earlier release has noted it on the engine. */
  readonly drilled?: string;
}

export interface Retention {
  readonly expired: readonly ListedBackup[];
  /** Those that `keep` has no place for, and that stay. */
  readonly spared: readonly { readonly id: string; readonly reason: string }[];
}

/** From a time such as `2027-01-04 12:00:00`, what all times of one period have in common. */
const PERIODS: Readonly<Record<Exclude<keyof Keep, "last">, (time: string) => string | number>> = {
  hourly: (time) => time.slice(0, 13),
  daily: (time) => time.slice(0, 10),
  // The first day of 1970 was a Thursday, and a week begins on Monday.
  weekly: (time) => Math.floor((Date.parse(time.slice(0, 10)) / DAY + 3) / 7),
  monthly: (time) => time.slice(0, 7),
  yearly: (time) => time.slice(0, 4),
};

/** The newest copy of each mount stays that passes each of these. */
const WORTH_KEEPING: readonly { readonly test: (mount: SavedMount) => boolean; readonly what: string }[] = [
  { test: ({ isEmpty }) => !isEmpty, what: "" },
  { test: ({ isEmpty, doubt }) => !isEmpty && !doubt, what: "a sound copy of " },
  { test: ({ isEmpty, doubt, kind }) => !isEmpty && !doubt && kind === "dump", what: "a dump of " },
];

export function applyPolicy(history: History, policy: Policy): Retention {
  const newestFirst = history.backups.toReversed();
  const wanted = keptByCount(newestFirst, policy);
  const reasons = reasonsToSpare(history, policy);
  const unwanted = newestFirst.filter((backup) => !wanted.includes(backup));
  return {
    expired: unwanted.filter(({ id }) => !reasons.has(id)),
    spared: unwanted.flatMap(({ id }) => (reasons.has(id) ? { id, reason: reasons.get(id) ?? "" } : [])),
  };
}

/** The newest is always among them. While a count is not used up, the oldest is too. */
function keptByCount(newestFirst: readonly ListedBackup[], { keep, timeZone }: Policy): ListedBackup[] {
  const times = newestFirst.map(({ created }) =>
    timeZone ? new Date(created).toLocaleString("sv-SE", { timeZone }) : created,
  );
  const byPeriod = Object.entries(PERIODS).flatMap(([name, periodOf]) => {
    const periods = times.map(periodOf);
    const isLastOfPeriod = (index: number): boolean => periods[index] !== periods[index - 1];
    return newestFirst
      .filter((_, index) => isLastOfPeriod(index) || index === periods.length - 1)
      .slice(0, keep[name as keyof Keep] ?? 0);
  });
  return [...newestFirst.slice(0, Math.max(1, keep.last ?? 1)), ...byPeriod];
}

/** By id. */
function reasonsToSpare(history: History, { drilled }: Policy): Map<string, string> {
  const reasons = new Map<string, string>();
  const spare = (id: string | undefined, reason: string): void => {
    if (id !== undefined && !reasons.has(id)) reasons.set(id, reason);
  };
  const copies = history.backups.flatMap(({ id, mounts }) => mounts.map((mount) => ({ ...mount, id })));
  const byMount = [...groupBy(copies, plainName).values()];
  for (const { test, what } of WORTH_KEEPING) {
    const newest = byMount.flatMap((ofMount) => ofMount.findLast(test) ?? []);
    for (const [id, mounts] of groupBy(newest, (copy) => copy.id)) {
      spare(id, `no newer one has ${what}${unique(mounts.map(({ key }) => key)).join(", ")}`);
    }
  }
  for (const id of history.backups.findLast(({ sequence }) => sequence)?.held ?? []) {
    spare(id, "it has data that was lost since. `homeport backup --accept-loss` lets it go");
  }
  for (const id of [lastNote(history, "drill")?.backup, drilled]) spare(id, "it is the last that passed a drill");
  return reasons;
}
