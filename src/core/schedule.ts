import { Cron } from "croner";
import { messageOf } from "./problem.ts";

/** A name such as `Europe/Berlin`, or the minutes that a clock is ahead of UTC. */
export type TimeZone = string | number;

/** The first time after `moment` that cron text names. */
export function nextTime(cron: string, zone: TimeZone, moment: number): number {
  const options = typeof zone === "string" ? { timezone: zone } : { utcOffset: zone };
  const next = new Cron(cron, { ...options, mode: "5-part" }).nextRun(new Date(moment));
  return next?.getTime() ?? Number.POSITIVE_INFINITY;
}

/** Why a text is no schedule. Nothing, if it is one. */
export function scheduleMistake(cron: string): string | undefined {
  if (!/^(@[a-z]+|[^\s:]+(\s+[^\s:]+){4})$/.test(cron.trim())) return "it needs five fields";
  try {
    return Number.isFinite(nextTime(cron, 0, Date.now())) ? undefined : "that day never comes";
  } catch (error) {
    return messageOf(error).replace(/^CronPattern: |\.$/g, "");
  }
}

export function isTimeZone(name: string): boolean {
  try {
    return Boolean(new Intl.DateTimeFormat("en", { timeZone: name }));
  } catch {
    return false;
  }
}
