import { runPulumi } from "../../pulumi/stack-config.ts";
import { Workspace } from "../pulumi/workspace.ts";
import { Target } from "../target.ts";
import { confirm, print, requireTerminal } from "../terminal.ts";

export async function run(stack: string | undefined, { yes }: { yes?: boolean }): Promise<undefined> {
  const target = Target.resolve(stack);
  if (!yes) {
    requireTerminal("unlock");
    await confirm(`Two deploys at once can damage the state. Is no other deploy of ${target.stack} running?`);
  }
  await runPulumi(["cancel", "--yes", `--stack=${target.stack}`], (await Workspace.open(target)).surroundings);
  print(`${target.stack} is unlocked. \`homeport up\` carries on from whatever was left.`);
}
