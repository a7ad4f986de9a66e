import { resolve } from "node:path";
import { displayPath, UsageError } from "../../core/problem.ts";
import { backUp, backUpNow } from "../../operations/backup.ts";
import { openPlan } from "../../operations/context/open.ts";
import { requireBackups } from "../../operations/data/setup.ts";
import type { Plan } from "../../stack/plan/plan.ts";
import { selectStack } from "../each-stack.ts";
import { TerminalReporter } from "../reporter.ts";
import { print } from "../terminal.ts";
export async function run(
  argument: string | undefined,
  { out, keep, acceptLoss }: { out?: string; keep?: string; acceptLoss?: boolean },
): Promise<undefined> {
  if (keep !== undefined && !/^[1-9]\d*$/.test(keep)) {
    throw new UsageError({ message: "--keep takes a whole number, 1 or more" });
  }
  if (keep !== undefined && out === undefined) {
    throw new UsageError({
      message: "--keep goes with --out",
      hint: "For the repository, give backups() the option keep.",
    });
  }
  const check = (plan: Plan): unknown => out ?? requireBackups(plan, "Or write plain archives, with --out DIR.");
  // A secret that a change still lacks must not stand in the way of a backup before that change.
  const context = await openPlan(await selectStack(argument), new TerminalReporter(), {
    secrets: false,
    readsConfig: true,
    check,
  });
  if (out === undefined) print(await backUpNow(context, { acceptLoss }));
  else
    print(displayPath(await backUp(context, { parent: resolve(out), keep: keep === undefined ? keep : Number(keep) })));
}
