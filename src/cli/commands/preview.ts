import { prepareDeploy } from "../deployable.ts";
import { formatChanges } from "../display/changes.ts";
import { runOperation } from "../pulumi/operation.ts";
import { Target } from "../target.ts";
import { print, printJson } from "../terminal.ts";

export async function run(
  stack: string | undefined,
  { json, exitCode }: { json?: boolean; exitCode?: boolean },
): Promise<number> {
  const target = Target.resolve(stack);
  const { workspace } = await prepareDeploy(target);
  const changes = await runOperation(workspace, "preview");
  if (json) printJson({ stack: target.stack, changes });
  else print(formatChanges(changes, process.stdout));
  return exitCode && changes.length > 0 ? 1 : 0;
}
