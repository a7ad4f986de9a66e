import { Cancelled, HomeportError, UsageError } from "../core/problem.ts";
import { SelectedStack } from "../project/selected-stack.ts";
import { note, paint, print, printJson, warn } from "./terminal.ts";

interface Options {
  readonly all?: boolean;
  readonly json?: boolean;
  /** A stack is left out if one that it uses has failed. */
  readonly stopsAtFailure?: boolean;
}

/** The stack that a command's argument stands for. */
export function selectStack(argument: string | undefined, cwd = process.cwd()): Promise<SelectedStack> {
  return SelectedStack.resolve(argument, cwd, { note, warn }).complete();
}

/** For commands whose first word may be a stack or may be the first of their own. Returns the stack and their own. */
export async function splitOffStack(words: readonly string[]): Promise<[SelectedStack, string[]]> {
  const [first, ...rest] = words;
  const isNamed = first !== undefined && SelectedStack.isStack(first);
  return isNamed ? [await selectStack(first), rest] : [await selectStack(undefined), [...words]];
}

/** Does a command's work for one stack. It hands `showJson` its result, and returns its exit code. */
type Work = (stack: SelectedStack, showJson: (result: object) => void) => Promise<number>;

/** Runs a command on the stack that is named or, with `all`, on each in turn. The JSON of several is one list. */
export async function onStacks(argument: string | undefined, options: Options, work: Work): Promise<number> {
  if (!options.all) return work(await selectStack(argument), printJson);
  if (argument !== undefined) throw new UsageError({ message: "give either a stack or --all" });
  const results: object[] = [];
  const failed: string[] = [];
  let exitCode = 0;
  for (const { stack, after } of await (await import("../project/all-stacks.ts")).allStacks({ note, warn })) {
    if (!options.json) print(paint("bold", `\n== ${stack.name} ==`));
    try {
      const blocker = options.stopsAtFailure && after.find((name) => failed.includes(name));
      if (blocker) throw new HomeportError({ message: `${stack.name} is left as it is, since it uses ${blocker}` });
      exitCode = Math.max(exitCode, await work(await stack.complete(), (result) => results.push(result)));
    } catch (error) {
      if (!(error instanceof HomeportError) || error instanceof UsageError || error instanceof Cancelled) throw error;
      note(`${paint("red", "error:", process.stderr)} ${error.message}`);
      results.push({ stack: stack.name, error: error.message });
      failed.push(stack.name);
    }
  }
  if (options.json) printJson(results);
  if (failed.length > 0) throw new HomeportError({ message: `these stacks failed: ${failed.join(", ")}` });
  return exitCode;
}
