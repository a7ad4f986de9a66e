import type { SelectedStack } from "../project/selected-stack.ts";
import type { Reporter } from "./context/context.ts";
import { openPulumi } from "./context/open.ts";
/** Empties the stack's state, and touches no engine. */
export async function forget(stack: SelectedStack, reporter: Reporter): Promise<void> {
  stack.assertExists();
  const question = `Forget where ${stack.name} is deployed? What runs there goes on running, and its data stays there.`;
  await reporter.confirm({ action: "forget the stack's state", question });
  await (await openPulumi(stack, reporter)).forget();
}
