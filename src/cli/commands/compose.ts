import { runPlainCompose } from "../../operations/compose.ts";
import { splitOffStack } from "../each-stack.ts";
import { note, print, warn } from "../terminal.ts";
export async function run(words: readonly string[]): Promise<number> {
  const [stack, args] = await splitOffStack(words);
  return runPlainCompose(stack, args, { note, warn }, ({ source, text }) => (source === "stdout" ? print : note)(text));
}
