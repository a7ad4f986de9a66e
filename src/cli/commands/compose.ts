import { runPlainCompose } from "../../operations/compose.ts";
import { SelectedStack } from "../../project/selected-stack.ts";
import { note, print, warn } from "../terminal.ts";
export async function run(words: readonly string[]): Promise<number> {
  const [stack, args] = SelectedStack.split(words);
  return runPlainCompose(stack, args, { note, warn }, ({ source, text }) => (source === "stdout" ? print : note)(text));
}
