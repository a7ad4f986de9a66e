import { count } from "../../core/names.ts";
import { displayPath, formatProblem } from "../../core/problem.ts";
import { Target } from "../target.ts";
import { print, warn } from "../terminal.ts";

export async function run(stack: string | undefined, options: { secrets: boolean }): Promise<undefined> {
  const target = Target.resolve(stack);
  const { services, volumes, routes, secrets, warnings } = await target.planFor(undefined, {
    secrets: options.secrets,
  });
  for (const warning of warnings) warn(formatProblem(warning));
  const jobs = Object.values(services).filter(({ kind }) => kind === "job").length;
  const amounts = [
    count(Object.keys(services).length - jobs, "service"),
    count(jobs, "job"),
    count(Object.keys(volumes).length, "volume"),
    count(routes.length, "route"),
    count(Object.keys(secrets).length, "secret"),
  ];
  print(`${displayPath(target.file)} is sound: ${amounts.join(", ")}.`);
}
