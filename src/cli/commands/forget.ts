import { forget } from "../../operations/forget.ts";
import { SelectedStack } from "../../project/selected-stack.ts";
import { TerminalReporter } from "../reporter.ts";
import { print } from "../terminal.ts";
export async function run(argument: string | undefined, { yes }: { yes?: boolean }): Promise<undefined> {
  const stack = SelectedStack.resolve(argument);
  await forget(stack, new TerminalReporter({ yes }));
  print(`${stack.name} belongs to no engine. The next \`up\` adopts what it finds, and makes the rest with no data.`);
}
