import { forget } from "../../operations/forget.ts";
import { selectStack } from "../each-stack.ts";
import { TerminalReporter } from "../reporter.ts";
import { print } from "../terminal.ts";
export async function run(argument: string | undefined, { yes }: { yes?: boolean }): Promise<undefined> {
  const stack = await selectStack(argument);
  await forget(stack, new TerminalReporter({ yes }));
  print(`${stack.name} belongs to no engine. The next \`up\` adopts what it finds, and makes the rest with no data.`);
}
