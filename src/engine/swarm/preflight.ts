import { HomeportError, type Problem } from "../../core/problem.ts";
import { compareVersions, parseVersion } from "../../core/version.ts";
import { engineName, isExternal, type Plan } from "../../stack/plan/plan.ts";
import { refusalOf } from "../docker/errors.ts";
import { contentOf } from "../files/prepare.ts";
import { conflictsWithOtherProjects } from "../preflight/conflicts.ts";
import { serviceUnit } from "../units.ts";
import type { Manager } from "./manager.ts";
import { holderFor } from "./placement.ts";
import { stackFile } from "./stack-file.ts";

/** The first with a health check's `start_interval`. */
const OLDEST_DOCKER = "25.0.0";
const LARGEST_FILE = 500 * 1024;

type Values = Readonly<Record<string, string>>;

export async function assertSwarmIsUsable(manager: Manager): Promise<void> {
  await manager.self();
  const version = parseVersion((await manager.info()).ServerVersion);
  if (version === undefined || compareVersions(version, OLDEST_DOCKER) >= 0) return;
  throw new HomeportError({
    message: `Docker ${version} lacks the start interval of health checks, which homeport needs in order to wait for a swarm's tasks`,
    hint: `Install Docker ${OLDEST_DOCKER} or later.`,
  });
}

export async function swarmProblems(manager: Manager, plan: Plan, values: Values): Promise<Problem[]> {
  const placements = Object.entries(plan.volumes).map(async ([key, { spec, placement }]) => {
    try {
      if (placement) await holderFor(manager, engineName(plan.project, key, spec), placement);
      return [];
    } catch (error) {
      if (error instanceof HomeportError) return error.problems;
      throw error;
    }
  });
  const found = await Promise.all([
    refusals(manager, plan, values),
    // A port may be another node's, and a manager cannot see the external volumes of other nodes.
    conflictsWithOtherProjects(manager, plan, { ports: false }),
    localNetworks(manager, plan),
    ...placements,
  ]);
  return [...found.flat(), ...largeFiles(plan, values)];
}

/** `docker stack` reads an older format than Compose, and a stricter one. */
async function refusals(manager: Manager, plan: Plan, values: Values): Promise<Problem[]> {
  const text = stackFile(Object.keys(plan.services).map((name) => ({ unit: serviceUnit(plan, name, values) })));
  const refused = await refusalOf(manager.swarm.validateStack(text));
  if (!refused) return [];
  const service = /^services\.([\w-]+)/.exec(refused.stderr)?.[1] ?? "";
  return [{ message: "Swarm refuses the stack", hint: refused.stderr.trim(), place: plan.services[service]?.place }];
}

async function localNetworks(manager: Manager, plan: Plan): Promise<Problem[]> {
  const bridges = (await manager.networks()).filter(({ Driver }) => Driver === "bridge");
  return Object.entries(plan.networks).flatMap(([key, spec]) => {
    const name = engineName(plan.project, key, spec);
    if (!bridges.some(({ Name }) => Name === name)) return [];
    const hint = isExternal(spec)
      ? "Make it again with --driver overlay."
      : "If the stack ran there under Compose, take that down first.";
    return { message: `the network ${name} exists on the manager alone, and Swarm needs an overlay`, hint };
  });
}

function largeFiles({ services }: Plan, values: Values): Problem[] {
  return Object.entries(services).flatMap(([name, { files, place }]) =>
    Object.entries(files)
      .filter(([, file]) => Buffer.byteLength(contentOf(file, values)) >= LARGEST_FILE)
      .map(([path]) => ({
        message: `the file ${path} of ${name} is over Swarm's 500 KiB`,
        hint: "Put it in the image.",
        place,
      })),
  );
}
