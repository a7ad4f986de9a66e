import { runPlainPulumi } from "../../operations/plain-pulumi.ts";
import { splitOffStack } from "../each-stack.ts";
import { note, warn } from "../terminal.ts";

export async function run(words: readonly string[]): Promise<number> {
  const [stack, args] = await splitOffStack(words);
  return runPlainPulumi(stack, args, { note, warn });
}
