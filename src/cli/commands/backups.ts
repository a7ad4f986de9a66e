import { HomeportError } from "../../core/problem.ts";
import { listStackBackups } from "../../operations/list-backups.ts";
import { formatListing } from "../display/backups.ts";
import { selectStack } from "../each-stack.ts";
import { TerminalReporter } from "../reporter.ts";
import { print, printJson } from "../terminal.ts";

export async function run(argument: string | undefined, { json }: { json?: boolean }): Promise<undefined> {
  const stack = await selectStack(argument);
  const listing = await listStackBackups(stack, new TerminalReporter());
  if (json) printJson({ stack: stack.name, ...listing });
  else print(formatListing(listing));
  if (listing.error) throw new HomeportError({ message: listing.error });
}
