import type { Network } from "../command/parsers/docker.ts";
import type { Problem } from "../core/problem.ts";
import { engineName, isExternal, type Plan } from "../stack/plan.ts";
import type { Engine, Volume } from "./engine.ts";
import { COMPOSE, OWNER } from "./labels.ts";
import { MORE_ADDRESSES } from "./network.ts";
import type { Orchestrator } from "./orchestrator.ts";
import { contested } from "./rivals.ts";
import { serviceUnit, volumeUnit } from "./units.ts";
import { hasSettings } from "./volume.ts";

/** Docker's default address pools hold 31 networks, and fewer where the host's own routes overlap them. */
const NETWORKS_IN_DEFAULT_POOLS = 28;

export interface Findings {
  readonly problems: Problem[];
  readonly warnings: Problem[];
  /** Some of the stack's volumes already exist. */
  readonly hasData: boolean;
}

/** Holds a plan against the engine, and finds what would go wrong halfway through. It changes nothing. */
export async function preflight(
  orchestrator: Orchestrator,
  plan: Plan,
  values: Readonly<Record<string, string>>,
  stack: string,
): Promise<Findings> {
  const { engine } = orchestrator;
  const [volumes, networks, refusals, rivals] = await Promise.all([
    engine.volumes(),
    engine.networks(),
    orchestrator.preflight(plan, values),
    foreignRivals(engine, plan),
  ]);
  const planned = new Set(
    Object.entries({ ...plan.dormant.volumes, ...plan.volumes }).map(([key, { spec }]) =>
      engineName(plan.project, key, spec),
    ),
  );
  return {
    problems: [
      ...refusals,
      ...rivals,
      ...volumeProblems(plan, volumes, values),
      ...missingExternalNetworks(plan, networks),
    ],
    warnings: [
      ...plan.warnings,
      ...likelyRenames(plan, volumes, planned, stack),
      ...(await addressShortage(engine, plan, networks)),
    ],
    hasData: volumes.some(({ Name }) => planned.has(Name)),
  };
}

/** Containers of other projects are never touched, so one that is in a new service's way stops the run. */
async function foreignRivals(engine: Engine, plan: Plan): Promise<Problem[]> {
  const listed = await engine.listContainers();
  const deployed = new Set(listed.flatMap(({ project, service }) => (project === plan.project ? service : [])));
  const others = await engine.containers(
    listed.flatMap(({ id, project, state }) => (project !== plan.project && state === "running" ? id : [])),
  );
  return Object.entries(others.length > 0 ? plan.services : {}).flatMap(([name, { place }]) => {
    const { spec, exclusive } = serviceUnit(plan, name, {});
    // What has shared a volume with a deployed service until now, such as a backup tool, may go on doing so.
    // In a swarm, the port may be another node's.
    const needs = { spec: plan.swarm ? {} : spec, exclusive: deployed.has(name) ? [] : exclusive };
    return others.flatMap((other) => {
      const what = contested(other, needs);
      const message = `${name} needs ${what}, which the container ${other.Name.slice(1)} is using`;
      return what ? [{ message, hint: "That container is not part of this stack. Stop it first.", place }] : [];
    });
  });
}

function volumeProblems(plan: Plan, volumes: readonly Volume[], values: Readonly<Record<string, string>>): Problem[] {
  return Object.entries(plan.volumes).flatMap(([key, { spec }]) => {
    const name = engineName(plan.project, key, spec);
    const volume = volumes.find(({ Name }) => Name === name);
    if (isExternal(spec)) {
      // A manager cannot see what volumes the other nodes have.
      return volume || plan.swarm
        ? []
        : [{ message: `the external volume ${name} does not exist`, hint: `Create it: docker volume create ${name}` }];
    }
    if (!volume || volume.node || hasSettings(volume, volumeUnit(plan, key, values))) return [];
    // The options are not shown: those of a network share hold its password.
    const message = `the volume ${name} exists with another driver or other options, and changing them would mean losing its data`;
    return [
      {
        message,
        hint: `Match what \`docker volume inspect ${name}\` shows, or declare a volume with a new name and copy the data over.`,
      },
    ];
  });
}

function missingExternalNetworks(plan: Plan, networks: readonly Network[]): Problem[] {
  return Object.entries(plan.networks).flatMap(([key, spec]) => {
    const name = engineName(plan.project, key, spec);
    const isMissing = isExternal(spec) && !networks.some(({ Name }) => Name === name);
    return isMissing
      ? [{ message: `the external network ${name} does not exist`, hint: `Create it: docker network create ${name}` }]
      : [];
  });
}

/** A new volume, beside one of the same kind that the stack no longer names, is most likely a rename. */
function likelyRenames(plan: Plan, volumes: readonly Volume[], planned: ReadonlySet<string>, stack: string): Problem[] {
  const leftBehind = volumes.filter(({ Name, Labels }) => !planned.has(Name) && Labels?.[OWNER.stack] === stack);
  return Object.entries(plan.volumes).flatMap(([key, { spec, owner }]) => {
    const name = engineName(plan.project, key, spec);
    const old = leftBehind.find(({ Labels }) => (Labels?.[OWNER.kind] ?? "") === owner.kind);
    if (!old || volumes.some(({ Name }) => Name === name)) return [];
    const [oldProject, oldOwner] = [old.Labels?.[COMPOSE.project], old.Labels?.[OWNER.name]];
    const asContributor =
      oldOwner && oldOwner !== owner.name
        ? `add renamedFrom: "${oldOwner}" to the options of ${owner.name}`
        : `give the volume { name: "${old.Name}" }`;
    const remedy = oldProject === plan.project ? asContributor : `call the stack "${oldProject}" again`;
    return [
      {
        message: `the volume ${name} starts empty, while ${old.Name} is kept with its data`,
        hint: `If this is a rename, ${remedy}.`,
      },
    ];
  });
}

async function addressShortage(engine: Engine, plan: Plan, networks: readonly Network[]): Promise<Problem[]> {
  const wanted = Object.entries(plan.networks).flatMap(([key, spec]) =>
    spec.ipam?.config || plan.swarm ? [] : engineName(plan.project, key, spec),
  );
  const existing = networks.flatMap(({ Name, Driver }) => (Driver === "bridge" ? Name : []));
  const total = new Set([...wanted, ...existing]).size;
  if (
    total <= NETWORKS_IN_DEFAULT_POOLS ||
    (await engine.info()).DefaultAddressPools?.length ||
    (await engine.isPodman())
  ) {
    return [];
  }
  return [
    {
      message: `the engine will have ${total} networks, and Docker's default address pools end near 30`,
      hint: MORE_ADDRESSES,
    },
  ];
}
