import type { Container } from "../../command/parsers/docker.ts";
import { formatSeconds } from "../../core/duration.ts";
import { redactor } from "../../core/redact.ts";
import { valuesToMask } from "../../stack/variables.ts";
import type { Engine } from "../engine.ts";
import type { ServiceUnit } from "../units.ts";
import { lastLogLines } from "./report.ts";

const EVERY = 20_000;
const LONGEST_LINE = 160;

/** While something takes minutes, as GitLab's first start does, says now and then what it last logged. */
export async function reportingProgress(
  engine: Engine,
  { name, values }: ServiceUnit,
  { Id }: Container,
  report: (line: string) => void,
  waiting: Promise<void>,
): Promise<void> {
  let ticks = 0;
  const timer = setInterval(async () => {
    const waited = formatSeconds(++ticks * EVERY);
    const last = redactor(valuesToMask(values))(await lastLogLines(engine, Id, 1));
    report(`waiting for ${name}, ${waited} so far${last && `: ${last.slice(0, LONGEST_LINE)}`}`);
  }, EVERY);
  await waiting.finally(() => clearInterval(timer));
}
