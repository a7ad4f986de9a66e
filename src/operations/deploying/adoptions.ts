import pLimit from "p-limit";
import { once } from "../../core/data.ts";
import { dependencyOrder } from "../../core/graph.ts";
import { followedServices } from "../../documents/compose/references.ts";
import { onlyFollowsAnother } from "../../engine/compose/drift.ts";
import { networkName } from "../../engine/docker/network.ts";
import type { Adoption } from "../../engine/orchestrator.ts";
import { networkUnit, serviceUnit } from "../../engine/units.ts";
import type { Change } from "../../pulumi/driver/changes.ts";
import { variableValues } from "../../secrets/resolve.ts";
import type { Plan } from "../../stack/plan/plan.ts";
import { serviceGraph, volumeNameIn } from "../../stack/plan/relations.ts";
import type { PlanContext } from "../context/context.ts";
import { secretsOf } from "../context/secrets.ts";

const ASKED_AT_ONCE = 4;

/** After an import, or with no state, what Pulumi creates may be there already. So may an image that has just been locked. */
export async function withAdoptions(context: PlanContext, changes: readonly Change[]): Promise<Change[]> {
  const { stack, plan, orchestrator } = context;
  const { project } = plan;
  const { engine } = orchestrator;
  const values = once(async () => variableValues(plan, await secretsOf(context, plan, { storesSeed: false })));
  const existing = once(async () => (await orchestrator.snapshot(project)).map(({ name }) => name));
  const keptIfAmong = (all: readonly { Name: string }[], name: string): Adoption | undefined =>
    all.some(({ Name }) => Name === name) ? { effect: "adopted" } : undefined;

  const adoptionOf = async ({ kind, name }: Change): Promise<Adoption | undefined> => {
    if (kind === "volume") return keptIfAmong(await engine.volumes(), volumeNameIn(plan, name));
    if (kind === "network") {
      return keptIfAmong(await engine.networks(), networkName(networkUnit(plan, name)));
    }
    if (
      !Object.hasOwn(plan.services, name) ||
      kind === "files" ||
      kind === "link" ||
      !(await existing()).includes(name)
    )
      return undefined;
    return orchestrator.adoption(serviceUnit(plan, name, await values(), stack.folder));
  };
  const limit = pLimit(ASKED_AT_ONCE);
  const adoptions = await Promise.all(
    changes.map(async (one) => {
      if (one.action === "create") return limit(adoptionOf, one);
      const adoption = isNewlyLocked(one) ? await limit(adoptionOf, one) : undefined;
      return adoption?.effect === "adopted" ? adoption : undefined;
    }),
  );
  const withOwn = changes.map((change, index) => withAdoption(change, adoptions[index]));
  return withFollowersOfNewImages(plan, withFollowers(plan, withOwn));
}

function isNewlyLocked({ properties }: Change): boolean {
  const isLocked = properties.some(({ path, before }) => path === "digest" && before === undefined);
  return isLocked && !properties.some(({ path }) => path.startsWith("fingerprints"));
}

function withAdoption(change: Change, adoption: Adoption | undefined): Change {
  if (!adoption) return change;
  const interrupts = change.kind === "service" && ["recreated", "restarted"].includes(adoption.effect);
  return { ...change, adoption, interrupts };
}

/** The drift check runs before the lock file is read, and so takes an image that is kept by it for one that is replaced. */
function onlyFollows({ properties }: Change): boolean {
  return (
    properties.length > 0 && properties.every(({ path, before }) => path === "status" && onlyFollowsAnother(before))
  );
}

/** A container that is right in itself still goes with a service that it follows. */
function withFollowers(plan: Plan, changes: readonly Change[]): Change[] {
  const services = new Map(changes.filter(({ kind }) => kind === "service").map((change) => [change.name, change]));
  for (const name of dependencyOrder(serviceGraph(plan))) {
    const change = services.get(name);
    const isStartedAnew = (other: string): boolean =>
      services.has(other) && services.get(other)?.adoption?.effect !== "adopted";
    const leaders = followedServices(plan.services[name]?.spec ?? {});
    const leader = leaders.find(isStartedAnew);
    if (change && !leader && leaders.some((one) => services.has(one)) && onlyFollows(change)) {
      services.set(name, withAdoption(change, { effect: "adopted" }));
    }
    if (change?.adoption?.effect !== "adopted" || !leader) continue;
    services.set(name, withAdoption(change, { effect: "restarted", reason: `it follows ${leader}` }));
  }
  return changes.map((change) => (change.kind === "service" && services.get(change.name)) || change);
}

/** Pulumi takes no step for the followers of a service whose digest alone has changed. The engine brings them along. */
function withFollowersOfNewImages(plan: Plan, changes: readonly Change[]): Change[] {
  const hasNewImage = ({ kind, adoption, properties }: Change): boolean =>
    kind === "service" && !adoption && properties.some(({ path }) => path === "digest");
  const startedAnew = new Set(changes.filter(hasNewImage).map(({ name }) => name));
  const followers: Change[] = [];
  for (const name of dependencyOrder(serviceGraph(plan))) {
    const { kind, spec = {} } = plan.services[name] ?? {};
    const leader = kind === "service" && followedServices(spec).find((one) => startedAnew.has(one));
    if (!leader || changes.some((one) => one.kind === kind && one.name === name)) continue;
    startedAnew.add(name);
    const adoption = { effect: "restarted", reason: `it follows ${leader}` } as const;
    followers.push({ action: "update", kind, name, interrupts: true, adoption, properties: [] });
  }
  return [...changes, ...followers];
}
