import { stackStatus } from "../../engine/status.ts";
import { prepareDeploy } from "../deployable.ts";
import { formatChanges } from "../display/changes.ts";
import { withProgress } from "../display/progress.ts";
import { formatStatus } from "../display/status.ts";
import { runOperation } from "../pulumi/operation.ts";
import { Target } from "../target.ts";
import { confirm, note, print, printJson, requireTerminal } from "../terminal.ts";

export async function run(
  stack: string | undefined,
  { yes, json }: { yes?: boolean; json?: boolean },
): Promise<undefined> {
  const target = Target.resolve(stack);
  if (!yes) requireTerminal("deploy");
  const { plan, engine, workspace } = await prepareDeploy(target);
  if (!yes) {
    const planned = await runOperation(workspace, "preview");
    if (planned.length > 0) {
      note(formatChanges(planned, process.stderr));
      await confirm(`Deploy ${target.stack}?`);
    }
  }

  note(`Deploying ${target.stack}…`);
  const changes = await withProgress((listener) => runOperation(workspace, "up", listener));
  const services = await stackStatus(engine, plan);
  if (changes.length === 0) note("No changes.");
  if (json) printJson({ stack: target.stack, changes, services });
  else print(formatStatus(services));
}
