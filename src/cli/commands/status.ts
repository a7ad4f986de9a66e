import { Engine } from "../../engine/engine.ts";
import { stackStatus } from "../../engine/status.ts";
import { formatStatus } from "../display/status.ts";
import { Target } from "../target.ts";
import { print, printJson } from "../terminal.ts";

export async function run(stack: string | undefined, { json }: { json?: boolean }): Promise<number> {
  const target = Target.resolve(stack);
  const services = await stackStatus(new Engine(target.folder), await target.plan());
  if (json) printJson({ stack: target.stack, services });
  else print(formatStatus(services));
  return services.every(({ ok }) => ok) ? 0 : 1;
}
