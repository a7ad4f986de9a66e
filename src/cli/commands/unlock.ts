import { unlock } from "../../operations/unlock.ts";
import { selectStack } from "../each-stack.ts";
import { TerminalReporter } from "../reporter.ts";
import { print } from "../terminal.ts";
export async function run(
  argument: string | undefined,
  { yes, undo }: { yes?: boolean; undo: boolean },
): Promise<undefined> {
  const stack = await selectStack(argument);
  await unlock(stack, new TerminalReporter({ yes }), { undo });
  print(`${stack.name} is unlocked. \`homeport up\` carries on from whatever was left.`);
}
