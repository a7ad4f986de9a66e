import { openEngine } from "../../operations/context/open.ts";
import { outdated } from "../../operations/updates/outdated.ts";
import { hasNews } from "../../updates/outdated.ts";
import { formatOutdated } from "../display/updates.ts";
import { onStacks } from "../each-stack.ts";
import { TerminalReporter } from "../reporter.ts";
import { print } from "../terminal.ts";

interface Options {
  readonly all?: boolean;
  readonly json?: boolean;
  readonly exitCode?: boolean;
}

export function run(argument: string | undefined, { all, json, exitCode }: Options): Promise<number> {
  return onStacks(argument, { all, json }, async (stack, showJson) => {
    const services = await outdated(await openEngine(stack, new TerminalReporter()));
    if (json) showJson({ stack: stack.name, services });
    else print(formatOutdated(services));
    return services.some((row) => row.error || (exitCode && !row.held && hasNews(row))) ? 1 : 0;
  });
}
