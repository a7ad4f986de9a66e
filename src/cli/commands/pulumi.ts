import { runPlainPulumi } from "../../operations/plain-pulumi.ts";
import { SelectedStack } from "../../project/selected-stack.ts";
import { note, warn } from "../terminal.ts";

export function run(words: readonly string[]): Promise<number> {
  const [stack, args] = SelectedStack.split(words);
  return runPlainPulumi(stack, args, { note, warn });
}
