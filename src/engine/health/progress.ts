import { formatSeconds } from "../../core/duration.ts";
import { redactor } from "../../core/redact.ts";
import { valuesToMask } from "../../stack/plan/variables.ts";
import type { ServiceUnit } from "../units.ts";

const EVERY = 20_000;
const LONGEST_LINE = 160;

/** While something takes minutes, as GitLab's first start does, says now and then what it last logged. */
export async function reportingProgress<T>(
  { name, values }: ServiceUnit,
  lastLine: () => Promise<string>,
  report: (line: string) => void,
  waiting: Promise<T>,
): Promise<T> {
  let ticks = 0;
  const timer = setInterval(async () => {
    const waited = formatSeconds(++ticks * EVERY);
    const last = redactor(valuesToMask(values))(await lastLine());
    report(`waiting for ${name}, ${waited} so far${last && `: ${last.slice(0, LONGEST_LINE)}`}`);
  }, EVERY);
  return waiting.finally(() => clearInterval(timer));
}
