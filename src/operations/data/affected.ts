// Which services a replacement of data touches.

import type { StackVolume } from "../../backup/stack-volume.ts";
import { digest, unique } from "../../core/data.ts";
import { reachable, reversed } from "../../core/graph.ts";
import { namesIn } from "../../documents/compose/references.ts";
import type { ServiceSnapshot } from "../../engine/orchestrator.ts";
import type { ServiceInputs } from "../../pulumi/kinds/service.ts";
import { serviceUnitOf } from "../../pulumi/kinds/service.ts";
import type { AffectedService } from "../journal/steps.ts";

export interface Affected {
  /** Those that mount one of the volumes, and all that depends on those, whether the plan still has them or not. */
  readonly users: readonly string[];
  /** Those of the plan that must be deployed afterwards: the users, and what they need that is down or outdated. */
  readonly toDeploy: readonly string[];
  /** Both together, as they are now. */
  readonly all: readonly AffectedService[];
}

export interface ServiceFacts {
  /** By name: what the plan asks for. */
  readonly wanted: ReadonlyMap<string, ServiceInputs>;
  /** By name: what Pulumi last deployed. */
  readonly deployed: ReadonlyMap<string, ServiceInputs>;
  readonly snapshots: readonly ServiceSnapshot[];
}

export function affectedServices(
  { wanted, deployed, snapshots }: ServiceFacts,
  volumes: readonly StackVolume[],
  { sparesDependents = false } = {},
): Affected {
  const snapshotOf = (name: string): ServiceSnapshot | undefined => snapshots.find((one) => one.name === name);
  const needsOf = (inputs: ServiceInputs | undefined): string[] =>
    inputs ? namesIn("services", serviceUnitOf(inputs).spec) : [];
  const names = unique([...wanted.keys(), ...snapshots.map(({ name }) => name)]);
  const graph = new Map(names.map((name) => [name, unique([wanted, deployed].flatMap((by) => needsOf(by.get(name))))]));

  const mountsOne = (name: string): boolean => {
    const inputs = wanted.get(name);
    const mounted = [
      ...Object.values(inputs ? serviceUnitOf(inputs).volumes : {}),
      ...(snapshotOf(name)?.volumes ?? []),
    ];
    return volumes.some((volume) => mounted.includes(volume.name) || volume.users?.includes(name));
  };
  const dependents = reversed(graph);
  // What a consumer wrote into a database that is still empty would be mixed with the dump.
  const loaders = volumes.flatMap(({ backup, service = "" }) => (backup && "load" in backup ? service : []));
  const followers = (name: string): readonly string[] | undefined =>
    dependents.get(name)?.filter((other) => !sparesDependents || loaders.includes(name) || isJob(name) || isJob(other));
  const isJob = (name: string): boolean => wanted.get(name)?.kind === "job";
  const users = reachable(names.filter(mountsOne), followers);

  const isCurrent = (name: string): boolean =>
    digest([deployed.get(name)]) === digest([wanted.get(name)]) &&
    (wanted.get(name)?.kind === "job" || Boolean(snapshotOf(name)?.isRunning));
  const toDeploy = reachable(users, (name) => needsOf(wanted.get(name))).filter(
    (name) => wanted.has(name) && (users.includes(name) || !isCurrent(name)),
  );

  const describe = (name: string): AffectedService => {
    const old = deployed.get(name);
    const inputs = old ?? wanted.get(name);
    const kind = inputs?.kind ?? "service";
    const alongside = inputs?.afterStartOf ?? [];
    const hasOtherSecrets = digest([old?.secretValues]) !== digest([wanted.get(name)?.secretValues]);
    return {
      name,
      kind,
      after: needsOf(inputs).filter((other) => !alongside.includes(other)),
      before: snapshotOf(name),
      changesSecrets: (old?.kind === "job" && wanted.has(name) && hasOtherSecrets) || undefined,
    };
  };
  return { users, toDeploy, all: unique([...users, ...toDeploy]).map(describe) };
}
