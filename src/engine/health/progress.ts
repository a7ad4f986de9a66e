import { coded, type Report } from "../../core/codes.ts";
import { formatSeconds } from "../../core/duration.ts";
import { maskedStart } from "../../core/mask.ts";
import { replacedService } from "../../stack/plan/rollout.ts";
import type { ServiceUnit } from "../units.ts";

const EVERY = 20_000;
const LONGEST_LINE = 160;

/** While something takes minutes, as GitLab's first start does, says now and then what it last logged. */
export async function reportingProgress<T>(
  { name }: ServiceUnit,
  lastLine: () => Promise<string>,
  report: Report,
  waiting: Promise<T>,
): Promise<T> {
  let ticks = 0;
  const timer = setInterval(async () => {
    const waited = formatSeconds(++ticks * EVERY);
    const last = maskedStart(await lastLine(), LONGEST_LINE);
    report(
      `waiting for ${name}, ${waited} so far${last && `: ${last}`}`,
      coded("waiting", { service: replacedService(name), lastLine: last || undefined }),
    );
  }, EVERY);
  return waiting.finally(() => clearInterval(timer));
}
