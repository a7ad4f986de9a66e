import { HomeportError, type Problem } from "../../core/problem.ts";
import { compareVersions } from "../../core/version.ts";
import type { Plan } from "../../stack/plan/plan.ts";
import { engineName, isExternal } from "../../stack/plan/plan.ts";
import { inlineCompose } from "../../stack/render/render.ts";
import type { Engine } from "../docker/engine.ts";
import { refusalOf } from "../docker/errors.ts";
import { MORE_ADDRESSES } from "../docker/network.ts";
import { blockOf } from "../docker/subnets.ts";
import type { Findings } from "../orchestrator.ts";
import { conflictsWithOtherProjects, namesHeldByOthers } from "../preflight/conflicts.ts";
import { unservedLinks } from "../sharing/checks.ts";
import { networkUnit } from "../units.ts";

/** The first with `configs` that do not come from a local file. */
const OLDEST_COMPOSE = "2.23.1";

/** Docker's default address pools hold 31 networks, and fewer where the host's own routes overlap them. */
const NETWORKS_IN_DEFAULT_POOLS = 28;

export async function assertComposeIsUsable(engine: Engine): Promise<string | undefined> {
  const version = await engine.composeVersion();
  if (version === undefined || compareVersions(version, OLDEST_COMPOSE) >= 0) return version;
  throw new HomeportError({
    message: `Compose ${version} lacks configs with inline content, which deliver a stack's files`,
    hint: `Install Compose ${OLDEST_COMPOSE} or later: https://docs.docker.com/compose/install/.`,
  });
}

export async function composeFindings(
  engine: Engine,
  plan: Plan,
  values: Readonly<Record<string, string>>,
): Promise<Findings> {
  const [warnings, ...problems] = await Promise.all([
    addressShortage(engine, plan),
    composeProblems(engine, plan, values),
    conflictsWithOtherProjects(engine, plan, { ports: true }),
    namesHeldByOthers(engine, plan),
    missingExternalVolumes(engine, plan),
  ]);
  return { problems: problems.flat(), warnings };
}

/** Compose has rules beyond its schema. Asking it about the whole file now is better than hearing of them later. */
async function composeProblems(
  engine: Engine,
  plan: Plan,
  values: Readonly<Record<string, string>>,
): Promise<Problem[]> {
  if (Object.keys(plan.services).length === 0) return [];
  const provided = Object.entries(plan.services).filter(([, { spec }]) => spec.provider);
  if (provided.length > 0) {
    const hint =
      "It has no container whose health could be checked. Put it in a profile, and run it with `homeport compose`.";
    return provided.map(([name, { place }]) => ({
      message: `${name} is run by a Compose provider plugin, which homeport cannot deploy`,
      hint,
      place,
    }));
  }
  const refused = await refusalOf(engine.compose.validate({ file: inlineCompose(plan), values, folder: plan.folder }));
  if (!refused) return [];
  const service = /services?[ .[]"?([\w.-]+?)["\].: ]/.exec(refused.stderr)?.[1] ?? "";
  return [{ message: "Compose refuses the stack", hint: refused.stderr.trim(), place: plan.services[service]?.place }];
}

async function missingExternalVolumes(engine: Engine, plan: Plan): Promise<Problem[]> {
  // A stack that has yet to be deployed may be the one that makes it, and that is told by itself.
  if ((await unservedLinks(engine, plan)).length > 0) return [];
  const existing = (await engine.volumes()).map(({ Name }) => Name);
  return Object.entries(plan.volumes)
    .flatMap(([key, { spec }]) => (isExternal(spec) ? engineName(plan.project, key, spec) : []))
    .filter((name) => !existing.includes(name))
    .map((name) => ({
      message: `the external volume ${name} does not exist`,
      hint: `Create it: docker volume create ${name}`,
    }));
}

async function addressShortage(engine: Engine, plan: Plan): Promise<Problem[]> {
  const wanted = Object.entries(plan.networks).flatMap(([key, spec]) =>
    spec.ipam?.config || networkUnit(plan, key).isSmall ? [] : engineName(plan.project, key, spec),
  );
  const existing = (await engine.networks()).flatMap((network) =>
    network.Driver === "bridge" ? (blockOf(network) ?? network.Name) : [],
  );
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
