import { resolve } from "node:path";
import { displayPath, UsageError } from "../../core/problem.ts";
import { backUp, backUpNow } from "../../operations/backup.ts";
import { openPlan } from "../../operations/context/open.ts";
import { requireBackups } from "../../operations/data/setup.ts";
import type { Plan } from "../../stack/plan/plan.ts";
import { selectStack } from "../each-stack.ts";
import { TerminalReporter } from "../reporter.ts";
import { print } from "../terminal.ts";

interface Options {
  readonly out?: string;
  readonly keep?: string;
  readonly acceptLoss?: boolean;
  readonly takeOver?: boolean;
  readonly newRepository?: boolean;
}

export async function run(argument: string | undefined, { out, keep, ...options }: Options): Promise<undefined> {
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
  if (out === undefined) return void print(await backUpNow(context, options));
  const count = keep === undefined ? keep : Number(keep);
  print(displayPath(await backUp(context, { parent: resolve(out), keep: count, acceptLoss: options.acceptLoss })));
}
