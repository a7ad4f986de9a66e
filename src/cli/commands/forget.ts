import { forgetState } from "../pulumi/state.ts";
import { Workspace } from "../pulumi/workspace.ts";
import { Target } from "../target.ts";
import { confirm, print, requireTerminal } from "../terminal.ts";

export async function run(stack: string | undefined, { yes }: { yes?: boolean }): Promise<undefined> {
  const target = Target.resolve(stack);
  if (!target.project.hasSettings(target.stack)) void target.file;
  if (!yes) {
    requireTerminal("forget the stack's state");
    await confirm(
      `Forget where ${target.stack} is deployed? What runs there goes on running, and its data stays there.`,
    );
  }
  await forgetState(await Workspace.open(target));
  print(`${target.stack} belongs to no engine. The next \`up\` adopts what it finds, and makes the rest with no data.`);
}
