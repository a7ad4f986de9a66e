import type { Network } from "../../command/parsers/docker.ts";
import type { Notices } from "../../core/notices.ts";
import type { Problem } from "../../core/problem.ts";
import { formatProblem, HomeportError } from "../../core/problem.ts";
import { databaseKey, engineName, isExternal, type Plan } from "../../stack/plan/plan.ts";
import { volumeFolder, volumeNameIn } from "../../stack/plan/relations.ts";
import type { Engine, Volume } from "../docker/engine.ts";
import { pullImages } from "../docker/images.ts";
import { OWNER } from "../docker/labels.ts";
import type { AbandonedMount, Orchestrator } from "../orchestrator.ts";
import { describeLostDatabase, lostAmong } from "../sharing/databases.ts";
import { volumeUnit } from "../units.ts";
import { createHostPath, inspectHostPaths } from "../volumes/host-paths.ts";
import { prepareTools } from "../volumes/tools.ts";
import { hasSettings } from "../volumes/volume.ts";
import { dataFormatProblems } from "./data-format.ts";
import { droppedCommands } from "./image-command.ts";
import type { Claimant } from "./owner.ts";
import { assertOwner } from "./owner.ts";
import { describeAbandoned, likelyRenames, mountName } from "./starts-empty.ts";
import { type Survey, surveyEngine } from "./survey.ts";
import { describeUnfinishedCopy, forgetUnfinishedCopy } from "./unfinished-copies.ts";

type Values = Readonly<Record<string, string>>;

interface PreflightOptions extends Claimant {
  readonly pull: boolean;
  readonly notices: Notices;
  /** The volumes whose data is about to be replaced, so that what they hold now does not count. */
  readonly replacing?: readonly string[];
  /** The bind mounts that the user has agreed to move to an empty folder, each as `service:path`, and the databases that may stay empty. */
  readonly startEmpty?: readonly string[];
  /** A folder that is gone is about to come back. */
  readonly restoresFolders?: boolean;
  /** One of this very plan that has been begun already. */
  readonly survey?: Promise<Survey>;
}

/**
 * Holds a plan against the engine, pulls its images, and throws if a deploy would go wrong halfway. It changes nothing
 * else, but for making the folders of new volumes. Returns whether homeport has made some of the stack's volumes before.
 */
export async function preflightAndPull(
  orchestrator: Orchestrator,
  plan: Plan,
  values: Values,
  options: PreflightOptions,
): Promise<{ readonly hasData: boolean }> {
  const { engine } = orchestrator;
  const { stackLabel, pull, notices, replacing = [], startEmpty = [] } = options;
  const [survey] = await Promise.all([
    options.survey ?? surveyEngine(orchestrator, plan, values, { pull }),
    assertOwner(orchestrator, plan.project, options),
  ]);
  const { volumes, networks, findings, unserved, sharing, missingImages, abandoned } = survey;
  const planned = new Map(
    Object.entries({ ...plan.dormant.volumes, ...plan.volumes }).map(([key, { spec }]) => [
      engineName(plan.project, key, spec),
      spec,
    ]),
  );
  const renames = likelyRenames(plan, volumes, new Set(planned.keys()), stackLabel);
  const atRisk = abandoned.filter(({ hasVanished }) => !(hasVanished && options.restoresFolders));
  const unagreed = atRisk.filter(
    (mount) => !startEmpty.includes(mountName(mount)) && !renames.some(({ old }) => old === mount.from),
  );
  const copies = survey.copies.filter(({ database }) => !replacing.includes(database));
  const givenUp = copies.filter(({ database }) => startEmpty.includes(database));
  const missing = survey.missingDatabases.filter((database) => !replacing.includes(databaseKey(database)));
  const lost = await lostAmong(missing, { ...options, engine, project: plan.project });
  const unmet = [
    ...unserved,
    ...copies.filter((copy) => !givenUp.includes(copy)).map(describeUnfinishedCopy),
    ...lost.map((database) => describeLostDatabase(plan, database)),
  ];
  const refused = unagreed.filter(({ toFolder }) => pull && toFolder);
  const warned = unagreed.filter((mount) => !refused.includes(mount));
  const describe = (mount: AbandonedMount): Problem => describeAbandoned(plan, mount);
  for (const warning of [
    ...plan.warnings,
    ...renames,
    ...warned.map(describe),
    ...findings.warnings,
    ...survey.warnings,
    ...(pull ? [] : unmet),
  ]) {
    notices.warn(formatProblem(warning));
  }
  const problems = [
    ...refused.map(describe),
    ...findings.problems,
    ...(pull ? unmet : []),
    ...sharing,
    ...volumeProblems(plan, volumes, values),
    ...missingExternalNetworks(plan, networks),
  ];
  if (problems.length === 0 && pull) await pullImages(engine, plan, notices.note, missingImages);
  const [unreadable, dropped] = await Promise.all([
    dataFormatProblems(orchestrator, plan, replacing),
    droppedCommands(engine, plan),
  ]);
  for (const warning of dropped) notices.warn(formatProblem(warning));
  problems.push(...unreadable);
  if (problems.length > 0) throw new HomeportError(problems);
  if (pull) {
    await createFolders(engine, plan, volumes, notices);
    for (const { database } of givenUp) await forgetUnfinishedCopy(orchestrator.records, plan.project, database);
  }
  const isOwn = ({ Name, Labels }: Volume): boolean => {
    const spec = planned.get(Name);
    return spec !== undefined && !isExternal(spec) && Labels?.[OWNER.stack] !== undefined;
  };
  return { hasData: volumes.some(isOwn) };
}

/** Docker makes the folder of a bind mount, and not that of a volume. */
async function createFolders(engine: Engine, plan: Plan, volumes: readonly Volume[], notices: Notices): Promise<void> {
  const wanted = Object.keys(plan.volumes)
    .filter((key) => !volumes.some(({ Name }) => Name === volumeNameIn(plan, key)))
    .flatMap((key) => volumeFolder(plan, key) ?? []);
  if (wanted.length === 0) return;
  const tools = await prepareTools(engine, plan, notices);
  const found = await inspectHostPaths(
    engine,
    tools,
    wanted.map((path) => ({ path })),
  );
  for (const path of wanted.filter((one) => !found.has(one))) {
    await createHostPath(engine, tools, path, { isFile: false, owner: "0:0", mode: "755" });
  }
}

function volumeProblems(plan: Plan, volumes: readonly Volume[], values: Values): Problem[] {
  return Object.entries(plan.volumes).flatMap(([key, { spec }]) => {
    const name = engineName(plan.project, key, spec);
    const volume = volumes.find(({ Name }) => Name === name);
    if (isExternal(spec) || !volume || volume.node || hasSettings(volume, volumeUnit(plan, key, values))) return [];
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
