import { assertSettled } from "../engine/locking/lock.ts";
import type { Change } from "../pulumi/driver/changes.ts";
import { isGateOnly } from "../pulumi/driver/changes.ts";
import type { UpdateOptions } from "../pulumi/driver/update.ts";
import type { PlanContext } from "./context/context.ts";
import { withAdoptions } from "./deploying/adoptions.ts";
import { lookAhead } from "./deploying/look-ahead.ts";
import { describeStrays, strayServices } from "./deploying/strays.ts";

/** What a deploy would change. Pulumi knows what has changed in the file, and the engine knows what that will take. */
export async function preview(
  context: PlanContext,
  { startEmpty }: Pick<UpdateOptions, "startEmpty"> = {},
): Promise<Change[]> {
  const { plan, orchestrator, pulumi, reporter } = context;
  await assertSettled(orchestrator.records, plan.project);
  const remaining = await lookAhead(context, { isPreview: true, startEmpty });
  const options = { startEmpty, skipsRefresh: remaining === "update", compose: orchestrator.engine.foundCompose };
  const changes = remaining === "nothing" ? [] : await pulumi.update("preview", options);
  const leaving = changes.flatMap(({ action, name }) => (action === "delete" ? name : []));
  const strays = await strayServices(orchestrator, plan.project, [...Object.keys(plan.services), ...leaving]);
  if (strays.length > 0) reporter.warn(describeStrays(strays));
  return withAdoptions(context, await withInterruptions(context, changes));
}

/** Only the engine knows of a volume that an image declares, and a service that has one is stopped first. */
async function withInterruptions({ plan, orchestrator }: PlanContext, changes: Change[]): Promise<Change[]> {
  const isSeamless = ({ kind, action, interrupts, name, properties }: Change): boolean =>
    kind === "service" &&
    action === "update" &&
    !interrupts &&
    !isGateOnly(properties) &&
    plan.services[name]?.startFirst !== undefined;
  if (!changes.some(isSeamless)) return changes;
  const withData = (await orchestrator.storage.anonymous(plan.project)).map(({ service }) => service);
  return changes.map((change) =>
    isSeamless(change) && withData.includes(change.name) ? { ...change, interrupts: true } : change,
  );
}
