import { type Deployable, prepareDeploy } from "../deployable.ts";
import { formatChain } from "../display/board.ts";
import { formatChanges } from "../display/changes.ts";
import { Progress } from "../display/progress.ts";
import { formatStatus } from "../display/status.ts";
import { withProgress } from "../display/watch.ts";
import { runOperation } from "../pulumi/operation.ts";
import { forgetVolumes } from "../start-empty.ts";
import { Target } from "../target.ts";
import { confirm, note, print, printJson, requireTerminal } from "../terminal.ts";

export async function run(
  stack: string | undefined,
  { yes, json, startEmpty }: { yes?: boolean; json?: boolean; startEmpty?: readonly string[] },
): Promise<undefined> {
  const target = Target.resolve(stack);
  if (!yes) requireTerminal("deploy");
  const prepared = await prepareDeploy(target);
  if (startEmpty) await forgetVolumes(prepared, startEmpty, yes);
  if (!yes) {
    const planned = await runOperation(prepared.workspace, "preview");
    if (planned.length > 0) {
      note(formatChanges(planned, process.stderr));
      await confirm(`Deploy ${target.stack}?`);
    }
  }
  await deploy(prepared, { json });
}

export async function deploy({ plan, orchestrator, workspace }: Deployable, { json = false } = {}): Promise<void> {
  const { target } = workspace;
  note(`Deploying ${target.stack}…`);
  const progress = new Progress(plan);
  const changes = await withProgress((listener) => runOperation(workspace, "up", listener), progress);
  const services = await orchestrator.status(plan, { isJustDeployed: true });
  if (changes.length === 0) note("No changes.");
  if (json) printJson({ stack: target.stack, changes, services });
  else print(formatStatus(services));
  const chain = progress.slowestChain();
  if (chain.length > 0) note(`\n${formatChain(chain)}`);
}
