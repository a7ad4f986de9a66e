import type { Container } from "../../command/parsers/docker.ts";
import { groupBy } from "../../core/data.ts";
import { compareVersions } from "../../core/version.ts";
import { namesIn } from "../../documents/compose/references.ts";
import { batched } from "../batch.ts";
import { type Engine, isAnonymous } from "../engine.ts";
import { imageIds } from "../images.ts";
import { COMPOSE, labelOf } from "../labels.ts";
import { type ComposeInput, runCompose } from "./project.ts";
import { type Entry, imageOf, inputFor } from "./service-file.ts";

/** Older releases count `depends_on` into a container's identity, and `--no-deps` changes it. */
const IDENTITY_IGNORES_DEPENDENCIES_FROM = "2.40.0";

export interface Creation extends Entry {
  readonly existing: readonly Container[];
  /** Replace the containers even if Compose finds nothing changed. */
  readonly force: boolean;
}

/**
 * Has Compose create a service's containers, or replace outdated ones, without starting them. Compose does it so that
 * they are exactly what plain Compose would have made. Services that are ready together share one call.
 */
export function containerCreator(engine: Engine): (creation: Creation) => Promise<void> {
  const createAll = async (creations: Creation[]): Promise<Map<Creation, unknown>> => {
    const failures = new Map<Creation, unknown>();
    const attempt = async (group: readonly Creation[]): Promise<void> => {
      try {
        await create(engine, group);
      } catch (error) {
        // One bad service fails a whole call. Trying each alone finds whose error it is.
        if (group.length > 1) await Promise.all(group.map((one) => attempt([one])));
        else failures.set(group[0] as Creation, error);
      }
    };
    await Promise.all([...groupBy(creations, ({ unit, force }) => `${unit.project} ${force}`).values()].map(attempt));
    return failures;
  };
  const together = batched(createAll, { linger: 15, lanes: 3 });
  return async (creation) => {
    if (await needsDependenciesInFile(engine, creation)) return createWithDependencies(engine, creation);
    const failures = await together(creation);
    if (failures.has(creation)) throw failures.get(creation);
  };
}

async function create(engine: Engine, creations: readonly Creation[]): Promise<void> {
  const services = creations.map(({ unit }) => unit.name);
  const up = engine.compose.up({
    services,
    noStart: true,
    noDeps: true,
    pull: "never",
    forceRecreate: creations[0]?.force || undefined,
  });
  await runCompose(engine, inputFor(creations), up);
}

async function needsDependenciesInFile(engine: Engine, { unit }: Creation): Promise<boolean> {
  const version = await engine.composeVersion();
  const isOld = version !== undefined && compareVersions(version, IDENTITY_IGNORES_DEPENDENCIES_FROM) < 0;
  return isOld && namesIn("services", unit.spec).length > 0;
}

/** Keeps `depends_on` in the identity by forbidding Compose to recreate anything, and removing what is outdated first. */
async function createWithDependencies(engine: Engine, creation: Creation): Promise<void> {
  const { unit, existing, force } = creation;
  const input = inputFor([creation], await engine.listContainers());
  if (existing.length > 0 && (force || !(await isCurrent(engine, creation, input)))) {
    // Only Compose's own replacement hands anonymous volumes on, and data counts for more than an identity.
    const hasAnonymousVolumes = existing.some(({ Mounts }) => Mounts.some(({ Name = "" }) => isAnonymous(Name)));
    if (hasAnonymousVolumes) return create(engine, [{ ...creation, force: true }]);
    const containers = existing.map(({ Id }) => Id);
    await engine.runOnExisting(engine.docker.container.stop({ containers }));
    await engine.runOnExisting(engine.docker.container.rm({ containers }));
  }
  await runCompose(engine, input, engine.compose.create({ services: unit.name, noRecreate: true, pull: "never" }));
}

async function isCurrent(engine: Engine, { unit, existing }: Creation, input: ComposeInput): Promise<boolean> {
  const { file } = input;
  const service = { ...file.services?.[unit.name], ...(await sharedNamespaces(engine, unit)) };
  const asCreated = { ...input, file: { ...file, services: { ...file.services, [unit.name]: service } } };
  const { stdout: hashes } = await runCompose(
    engine,
    asCreated,
    engine.compose.config({ hash: "*" }).globals({ profile: "*" }),
  );
  const [imageId] = (await imageIds(engine, [imageOf(unit)])).values();
  return existing.every(
    (one) => one.Image === imageId && hashes.includes(`${unit.name} ${labelOf(one, COMPOSE.configHash)}`),
  );
}

/** When it creates a container, Compose first turns `service:name` into that service's container, and then hashes. */
async function sharedNamespaces(engine: Engine, { project, spec }: Creation["unit"]): Promise<object> {
  const listed = await engine.listContainers();
  const idOf = (name: string | undefined): string | undefined =>
    listed.find((one) => one.project === project && one.service === name)?.id;
  const shared = (["network_mode", "ipc", "pid"] as const).flatMap((key) => {
    const name = /^service:(.+)/.exec(spec[key] ?? "")?.[1];
    return name ? [{ key, name }] : [];
  });
  const implied = shared.map(({ name }) => [name, { condition: "service_started", restart: true }]);
  const modes = shared.map(({ key, name }) => [key, `container:${idOf(name)}`]);
  return shared.length === 0
    ? {}
    : { ...Object.fromEntries(modes), depends_on: { ...Object.fromEntries(implied), ...spec.depends_on } };
}
