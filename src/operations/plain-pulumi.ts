import type { Notices } from "../core/notices.ts";
import type { SelectedStack } from "../project/selected-stack.ts";
import { Workspace } from "../pulumi/driver/workspace.ts";

/** Runs a command of Pulumi's own on the stack, and returns its exit code. */
export async function runPlainPulumi(stack: SelectedStack, args: readonly string[], notices: Notices): Promise<number> {
  stack.assertExists();
  return (await Workspace.open(stack, notices)).runInTerminal(args);
}
