import { UsageError } from "../../core/problem.ts";
import { logs } from "../../operations/logs.ts";
import { splitOffStack } from "../each-stack.ts";
import { note, print, warn } from "../terminal.ts";

interface Options {
  readonly follow?: boolean;
  readonly tail?: string;
  readonly since?: string;
  readonly timestamps?: boolean;
}

export async function run(names: readonly string[], options: Options): Promise<undefined> {
  const [stack, services] = await splitOffStack(names);
  if (options.tail !== undefined && !/^(\d+|all)$/.test(options.tail)) {
    throw new UsageError({ message: `--tail takes a number, not "${options.tail}"` });
  }
  await logs(stack, { ...options, services }, { note, warn }, print);
}
