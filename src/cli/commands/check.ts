import { count } from "../../core/names.ts";
import { displayPath, formatProblem } from "../../core/problem.ts";
import { selectStack } from "../each-stack.ts";
import { print, warn } from "../terminal.ts";

export async function run(argument: string | undefined, options: { secrets: boolean }): Promise<undefined> {
  const stack = await selectStack(argument);
  const plan = await stack.planFor(undefined, { secrets: options.secrets });
  const { services, volumes, routes, secrets, warnings } = plan;
  const hidden = options.secrets ? stack.supply().hiddenValues(plan) : [];
  for (const warning of [...warnings, ...hidden]) warn(formatProblem(warning));
  const jobs = Object.values(services).filter(({ kind }) => kind === "job").length;
  const amounts = [
    count(Object.keys(services).length - jobs, "service"),
    count(jobs, "job"),
    count(Object.keys(volumes).length, "volume"),
    count(routes.length, "route"),
    count(Object.keys(secrets).length, "secret"),
  ];
  print(`The stack ${stack.name} in ${displayPath(stack.file)} is sound: ${amounts.join(", ")}.`);
}
