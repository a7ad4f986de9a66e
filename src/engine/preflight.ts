import { ExitError } from "../command/errors.ts";
import type { Network, Volume } from "../command/parsers/docker.ts";
import { HomeportError, type Problem } from "../core/problem.ts";
import { compareVersions } from "../core/version.ts";
import { engineName, isExternal, type Plan } from "../stack/plan.ts";
import { inlineCompose } from "../stack/render.ts";
import { runCompose } from "./compose-project.ts";
import type { Engine } from "./engine.ts";
import { COMPOSE, OWNER } from "./labels.ts";
import { MORE_ADDRESSES } from "./network.ts";
import { contested } from "./rivals.ts";
import { serviceUnit, volumeUnit } from "./units.ts";
import { hasSettings } from "./volume.ts";

/** The first with `configs` that do not come from a local file. */
export const OLDEST_COMPOSE = "2.23.1";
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
  engine: Engine,
  plan: Plan,
  values: Readonly<Record<string, string>>,
  stack: string,
): Promise<Findings> {
  const [volumes, networks, refusals, rivals] = await Promise.all([
    engine.volumes(),
    engine.networks(),
    composeRefusals(engine, plan, values),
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

export async function assertComposeIsUsable(engine: Engine): Promise<string | undefined> {
  const version = await engine.composeVersion();
  if (version === undefined || compareVersions(version, OLDEST_COMPOSE) >= 0) return version;
  throw new HomeportError({
    message: `Compose ${version} lacks configs with inline content, which deliver a stack's files`,
    hint: `Install Compose ${OLDEST_COMPOSE} or later: https://docs.docker.com/compose/install/.`,
  });
}

/** Compose has rules beyond its schema. Asking it about the whole file now is better than hearing of them later. */
async function composeRefusals(
  engine: Engine,
  plan: Plan,
  values: Readonly<Record<string, string>>,
): Promise<Problem[]> {
  if (Object.keys(plan.services).length === 0) return [];
  const provided = Object.entries(plan.services).filter(([, { spec }]) => spec.provider);
  if (provided.length > 0) {
    const hint = "It has no container to gate. Put it in a profile, and run it with `homeport compose`.";
    return provided.map(([name, { place }]) => ({
      message: `${name} is run by a Compose provider plugin, which homeport cannot deploy`,
      hint,
      place,
    }));
  }
  try {
    await runCompose(
      engine,
      { file: inlineCompose(plan), values, folder: plan.folder },
      engine.compose.config({ quiet: true }),
    );
    return [];
  } catch (error) {
    if (!(error instanceof ExitError)) throw error;
    const service = /services?[ .[]"?([\w.-]+?)["\].: ]/.exec(error.stderr)?.[1] ?? "";
    return [{ message: "Compose refuses the stack", hint: error.stderr.trim(), place: plan.services[service]?.place }];
  }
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
    const needs = { spec, exclusive: deployed.has(name) ? [] : exclusive };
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
      return volume
        ? []
        : [{ message: `the external volume ${name} does not exist`, hint: `Create it: docker volume create ${name}` }];
    }
    if (!volume || hasSettings(volume, volumeUnit(plan, key, values))) return [];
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
    spec.ipam?.config ? [] : engineName(plan.project, key, spec),
  );
  const existing = networks.flatMap(({ Name, Driver }) => (Driver === "bridge" ? Name : []));
  const total = new Set([...wanted, ...existing]).size;
  if (total <= NETWORKS_IN_DEFAULT_POOLS || (await engine.info()).DefaultAddressPools?.length) return [];
  return [
    {
      message: `the engine will have ${total} networks, and Docker's default address pools end near 30`,
      hint: MORE_ADDRESSES,
    },
  ];
}
