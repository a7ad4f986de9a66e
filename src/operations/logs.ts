import type { Notices } from "../core/notices.ts";
import { HomeportError } from "../core/problem.ts";
import { suggest } from "../core/suggest.ts";
import type { LogRequest } from "../engine/docker/api.ts";
import type { SelectedStack } from "../project/selected-stack.ts";
import { variableValues } from "../secrets/resolve.ts";
import { readSecrets } from "./context/secrets.ts";
import { assertOwnProject } from "./context/state.ts";
/** Hands on each line of the services' logs. */
export async function logs(
  stack: SelectedStack,
  request: LogRequest,
  notices: Notices,
  onLine: (text: string) => void,
): Promise<void> {
  const plan = await stack.plan();
  const unknown = request.services.filter((name) => !Object.hasOwn(plan.services, name));
  if (unknown.length > 0) {
    const known = [...Object.keys(plan.services), stack.name];
    throw new HomeportError(
      unknown.map((name) => ({ message: `${stack.name} has no service named "${name}"`, hint: suggest(name, known) })),
    );
  }

  const orchestrator = await stack.connect();
  const deployed = await stack.planFor(orchestrator.engine);
  if (stack.isInProject) await assertOwnProject({ stack, orchestrator }, deployed.project);
  if (!(await orchestrator.status(deployed)).some(({ image }) => image)) {
    throw new HomeportError({ message: `${stack.name} is not deployed`, hint: `Run \`homeport up ${stack.name}\`.` });
  }
  // Only a secret that has been resolved is masked.
  variableValues(deployed, await readSecrets(stack, plan, notices));
  await orchestrator.logs(deployed, request, ({ text }) => onLine(text));
}
