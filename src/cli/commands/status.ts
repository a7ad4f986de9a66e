import { formatStatus } from "../display/status.ts";
import { Target } from "../target.ts";
import { print, printJson } from "../terminal.ts";

export async function run(stack: string | undefined, { json }: { json?: boolean }): Promise<number> {
  const target = Target.resolve(stack);
  const orchestrator = await target.connect();
  const services = await orchestrator.status(await target.planFor(orchestrator.engine));
  if (json) printJson({ stack: target.stack, services });
  else print(formatStatus(services));
  return services.every(({ ok }) => ok) ? 0 : 1;
}
