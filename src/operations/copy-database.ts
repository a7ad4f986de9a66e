import type { VerifiedArchive } from "../backup/restore-volume.ts";
import { databaseVolume } from "../backup/stack-volume.ts";
import type { Container } from "../command/parsers/docker.ts";
import { HomeportError } from "../core/problem.ts";
import { connect } from "../core/streams.ts";
import { suggest } from "../core/suggest.ts";
import { DatabaseServer, databaseUnit, hasTables } from "../engine/databases.ts";
import type { Engine } from "../engine/docker/engine.ts";
import { COMPOSE, labelOf, serviceOf } from "../engine/docker/labels.ts";
import { conflictWith } from "../engine/preflight/conflicts.ts";
import { preflightAndPull } from "../engine/preflight/preflight.ts";
import { serviceUnit } from "../engine/units.ts";
import { prepareTools } from "../engine/volumes/tools.ts";
import { assertFinished } from "../project/config.ts";
import { variableValues } from "../secrets/resolve.ts";
import type { Plan, PlannedDatabase } from "../stack/plan/plan.ts";
import { databaseKey } from "../stack/plan/plan.ts";
import { usersOfDatabase } from "../stack/plan/relations.ts";
import type { PlanContext } from "./context/context.ts";
import { secretsOf } from "./context/secrets.ts";
import { claimantOf, stateOfThisEngine } from "./context/state.ts";
import { assertRoom } from "./data/checks.ts";
import { noteKeptCopies } from "./data/copy-volume.ts";
import { DataReplacement } from "./data/replacement.ts";
import type { DeployResult } from "./deploy.ts";
import { deployResult } from "./deploy.ts";
import { commitAndDeploy } from "./journal/commit.ts";
import { recoverIfInterrupted, runLocked } from "./journal/locked.ts";

export interface CopyOptions {
  /** The name or the id of a container on the stack's engine. */
  readonly container: string;
  /** One of the stack's databases: its name, or `SERVER:NAME`. */
  readonly database: string;
  /** Its name in that container. By default the same, or else the only one that has tables. */
  readonly source?: string;
}

/** Copies a database out of a running container into one of the stack's, before what uses that starts, and deploys the stack. */
export async function copyDatabase(context: PlanContext, options: CopyOptions): Promise<DeployResult> {
  const { stack, plan, orchestrator, reporter } = context;
  const { project } = plan;
  const { engine } = orchestrator;
  const database = namedDatabase(plan, options.database);
  await recoverIfInterrupted(context, project);
  assertFinished(stack.config);
  await stateOfThisEngine(context);

  const container = await sourceContainer(engine, options.container);
  assertStaysRunning(plan, database, container);
  const server = new DatabaseServer(engine, container, database.commands);
  const sizes = await server.list();
  const source = chooseSource([...sizes.keys()], database.name, options);
  const archive: VerifiedArchive = {
    volume: databaseVolume(plan, database),
    size: sizes.get(source) ?? 0,
    entry: {
      kind: "dump",
      contents: await server.contents(source),
      withDump: (use, signal) => connect((sink) => server.dump(source, sink), use, signal),
    },
  };
  const values = variableValues(plan, await secretsOf(context, plan));
  const { key } = archive.volume;
  await preflightAndPull(orchestrator, plan, values, {
    ...claimantOf(context, project),
    pull: true,
    notices: reporter,
    replacing: [key],
  });
  const tools = await prepareTools(engine, plan, reporter);
  await assertRoom(context, tools, [archive]);
  const isFirst = !(await isKnownToHaveTables(engine, plan, database));
  if (!isFirst)
    reporter.warn(`${key} has tables already, which may be newer than the source's. They are kept only as a copy`);
  await reporter.confirm({
    action: "copy the database",
    question: `Stop all that uses ${key}, replace it by the database ${source} of ${options.container}, and deploy ${stack.name}?`,
  });

  const lock = { project, command: "homeport copy-database", runsPulumi: true };
  const changes = await runLocked(context, lock, async (operation) => {
    await operation.assertPulumiIsFree();
    if (isFirst) await operation.begin({ kind: "first-copy", copy: { database: key, container: options.container } });
    const request = { plan, values, tools, volumes: [archive.volume], reason: "before a database was copied in" };
    const replacement = await DataReplacement.begin(operation, request);
    // They may still be writing to the source, and what they wrote after the dump would be missing from it.
    await replacement.stopServices();
    await replacement.fillAndStart([archive]);
    const deployed = await commitAndDeploy(operation, plan);
    noteKeptCopies(reporter, replacement.copies);
    return deployed;
  });
  reporter.note(`${key} now has the data of ${source}. The data of ${options.container} is as it was.`);
  return deployResult(context, changes);
}

function namedDatabase({ databases = {} }: Plan, name: string): PlannedDatabase {
  const all = Object.values(databases);
  const [found, second] = all.filter((one) => one.name === name || databaseKey(one) === name);
  if (found && !second) return found;
  throw new HomeportError(
    found && second
      ? {
          message: `the stack has several databases named "${name}"`,
          hint: `Give its server too: ${databaseKey(found)}`,
        }
      : {
          message: `the stack has no database named "${name}"`,
          hint:
            suggest(
              name,
              all.map((one) => one.name),
            ) ?? `Declare it first: stack.add(postgres()).database("${name}").`,
        },
  );
}

async function sourceContainer(engine: Engine, name: string): Promise<Container> {
  const listed = await engine.listContainers();
  const row =
    listed.find((one) => one.name === name) ?? listed.find(({ id }) => name.length >= 12 && id.startsWith(name));
  const [container] = await engine.containers(row ? [row.id] : []);
  if (container?.State.Status === "running") return container;
  const running = listed.flatMap((one) => (one.state === "running" ? one.name : []));
  throw new HomeportError(
    container
      ? { message: `the container ${name} is not running`, hint: `Start it: docker start ${name}` }
      : { message: `the engine has no container named "${name}"`, hint: suggest(name, running) },
  );
}

/** The source must outlast the start of the server that takes over from it. */
function assertStaysRunning(plan: Plan, database: PlannedDatabase, container: Container): void {
  const { stack, service } = databaseUnit(plan, database);
  const name = container.Name.slice(1);
  const isOf = (project: string, services: readonly string[]): boolean =>
    labelOf(container, COMPOSE.project) === project && services.includes(serviceOf(container));
  if (isOf(stack, [service]) || isOf(plan.project, usersOfDatabase(plan, database))) {
    const hint = `If the new server has the old one's name, give it another: ${service}({ name: "database" }).`;
    throw new HomeportError({
      message: `${name} is the server of ${database.name}, or uses it, so it cannot be the source`,
      hint,
    });
  }
  const needed = stack === plan.project && conflictWith(container, serviceUnit(plan, service, {}));
  if (!needed) return;
  throw new HomeportError({
    message: `${service} needs ${needed}, which ${name} has`,
    hint: "Both must run for the copy.",
  });
}

/** Of a server that does not run, nothing is known. */
async function isKnownToHaveTables(engine: Engine, plan: Plan, database: PlannedDatabase): Promise<boolean> {
  const unit = databaseUnit(plan, database);
  const isRunning = (await engine.containersOf(unit.stack, unit.service)).some(
    ({ State }) => State.Status === "running",
  );
  return isRunning && hasTables(engine, unit);
}

function chooseSource(names: readonly string[], own: string, { container, source }: CopyOptions): string {
  const chosen = source ?? (names.length === 1 ? (names[0] as string) : own);
  if (names.includes(chosen)) return chosen;
  throw new HomeportError({
    message: `${container} has no database${names.length > 0 ? ` named "${chosen}"` : ""} with tables in it`,
    hint: names.length > 0 ? `Choose one with --source: ${names.join(", ")}` : undefined,
  });
}
