import { openStack } from "../../operations/context/open.ts";
import { destroy, destroyWithData } from "../../operations/destroy.ts";
import { selectStack } from "../each-stack.ts";
import { TerminalReporter } from "../reporter.ts";
import { print, printJson } from "../terminal.ts";

interface Options {
  readonly yes?: boolean;
  readonly json?: boolean;
  readonly deleteData?: boolean;
}

export async function run(argument: string | undefined, { yes, json, deleteData }: Options): Promise<undefined> {
  const stack = await selectStack(argument);
  const reporter = new TerminalReporter({ yes });
  reporter.assertCanAsk("destroy");
  const context = await openStack(stack, reporter);
  const result = await (deleteData ? destroyWithData(context) : destroy(context));
  const data = deleteData
    ? "Its volumes and generated secrets are deleted. Bind mounts and external volumes are left as they are."
    : "Its volumes and secrets are kept for the next `up`.";
  if (json) printJson({ stack: stack.name, ...result });
  else if (result.strays.length === 0) print(`${stack.name} is down. ${data}`);
  else {
    const left = result.strays.join(", ");
    print(
      `What ${stack.name} deployed is removed. ${data}\nThese were not deployed by it, and are still there: ${left}`,
    );
  }
}
