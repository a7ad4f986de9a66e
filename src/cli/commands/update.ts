import { count } from "../../core/names.ts";
import { formatProblem, HomeportError } from "../../core/problem.ts";
import { openEngine } from "../../operations/context/open.ts";
import { proposeUpdates } from "../../operations/updates/update.ts";
import { formatUpdates } from "../display/updates.ts";
import { splitOffStack } from "../each-stack.ts";
import { TerminalReporter } from "../reporter.ts";
import { note, print, warn } from "../terminal.ts";

export async function run(
  words: readonly string[],
  { major = false, yes }: { major?: boolean; yes?: boolean },
): Promise<undefined> {
  const [stack, services] = await splitOffStack(words);
  const reporter = new TerminalReporter({ yes });
  reporter.assertCanAsk("update");
  const { updates, left, failures, write } = await proposeUpdates(await openEngine(stack, reporter), {
    services,
    major,
  });
  for (const problem of left) warn(formatProblem(problem));
  if (updates.length === 0 && failures.length === 0) print("No updates.");
  if (updates.length > 0) {
    print(formatUpdates(updates));
    await reporter.confirm({
      action: "update",
      question: `Write ${count(updates.length, "update")} into the files of ${stack.name}?`,
    });
    write();
    note(`\nNothing runs them yet. \`homeport up ${stack.name}\` deploys them.`);
  }
  if (failures.length > 0) throw new HomeportError(failures);
}
