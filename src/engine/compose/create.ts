import type { Container } from "../../command/parsers/docker.ts";
import { groupBy } from "../../core/data.ts";
import { withoutDigest } from "../../core/image-name.ts";
import { HomeportError } from "../../core/problem.ts";
import { compareVersions } from "../../core/version.ts";
import { namesIn } from "../../documents/compose/references.ts";
import { replicasOf } from "../../stack/plan/rollout.ts";
import { batched } from "../docker/batch.ts";
import type { Engine } from "../docker/engine.ts";
import { isRefusal } from "../docker/errors.ts";
import { imageIds } from "../docker/images.ts";
import { COMPOSE, labelOf } from "../docker/labels.ts";
import type { ServiceUnit } from "../units.ts";
import { hasAnonymousVolume } from "./anonymous-volumes.ts";
import { stageFiles } from "./delivery.ts";
import { needsComposeToStart } from "./hooks.ts";
import { moveLinkedMounts } from "./linked-mounts.ts";
import { imageOf, inputFor, type ServiceWithFiles } from "./service-file.ts";

/** Older releases count `depends_on` into a container's identity, and `--no-deps` changes it. */
const IDENTITY_IGNORES_DEPENDENCIES_FROM = "2.40.0";

export interface Creation extends ServiceWithFiles {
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
        if (group.length > 1 && isRefusal(error)) await Promise.all(group.map((one) => attempt([one])));
        else for (const one of group) failures.set(one, error);
      }
    };
    await Promise.all([...groupBy(creations, ({ unit, force }) => `${unit.project} ${force}`).values()].map(attempt));
    return failures;
  };
  const together = batched(createAll, { linger: 15, concurrency: 3 });
  const createOne = async (creation: Creation): Promise<void> => {
    if (await isRightByTag(engine, creation)) return;
    if (await needsDependenciesInFile(engine, creation)) return createWithDependencies(engine, creation);
    const failures = await together(creation);
    if (failures.has(creation)) throw failures.get(creation);
  };
  return async (creation) => {
    await createOne(creation);
    const obstacle = await moveLinkedMounts(engine, creation.unit);
    if (obstacle) await createOne(await withAllFilesMounted(engine, creation.unit, obstacle));
  };
}

/** For containers that the engine can copy nothing into, because of the mount at `obstacle`. */
async function withAllFilesMounted(engine: Engine, unit: ServiceUnit, obstacle: string): Promise<Creation> {
  if (unit.liveFiles.length > 0 || needsComposeToStart(unit)) {
    throw new HomeportError({
      message: `this release of Docker cannot copy files into ${unit.name}, whose mount at ${obstacle} lies under a link`,
      hint: "Mount it where the link leads, such as under /run in place of /var/run. If its image declares that volume, upgrade Docker.",
    });
  }
  const existing = await engine.containersOf(unit.project, unit.name);
  return { unit, staged: await stageFiles(engine, unit, { all: true }), existing, force: true };
}

/** Compose would replace these only to give them their image's name with the digest. */
async function isRightByTag(engine: Engine, { unit, existing, force }: Creation): Promise<boolean> {
  const mayStay = !force && existing.length === replicasOf(unit.spec) && (await predateLock(engine, unit, existing));
  return mayStay && hasCurrentSettings(engine, unit, existing);
}

/** Whether the containers run the very image of the lock file, and were made from its tag alone. */
async function predateLock(engine: Engine, unit: ServiceUnit, containers: readonly Container[]): Promise<boolean> {
  if (!unit.isLocked || containers.some(({ Config }) => Config.Image.includes("@"))) return false;
  const [locked] = (await imageIds(engine, [imageOf(unit)])).values();
  return containers.every(({ Image }) => Image === locked);
}

async function create(engine: Engine, creations: readonly Creation[]): Promise<void> {
  const services = creations.map(({ unit }) => unit.name);
  const existing = creations.flatMap((creation) => creation.existing);
  await engine.compose.create(inputFor(creations), { services, existing, force: Boolean(creations[0]?.force) });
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
  if (existing.length > 0 && (force || !(await hasCurrentSettings(engine, unit, existing)))) {
    // Only Compose's own replacement hands anonymous volumes on, and data counts for more than an identity.
    if (existing.some(hasAnonymousVolume)) return create(engine, [{ ...creation, force: true }]);
    await engine.docker.stopContainers(existing);
    await engine.docker.removeContainers(existing.map(({ Id }) => Id));
  }
  await engine.compose.createMissing(input, unit.name);
}

/** Whether Compose would find nothing changed in the settings of these containers. */
export async function hasCurrentSettings(
  engine: Engine,
  unit: ServiceUnit,
  containers: readonly Container[],
): Promise<boolean> {
  const input = inputFor([{ unit, staged: {} }], await engine.listContainers());
  const { file } = input;
  const service = {
    ...file.services?.[unit.name],
    ...(await sharedNamespaces(engine, unit)),
    ...((await predateLock(engine, unit, containers)) && { image: withoutDigest(imageOf(unit)) }),
  };
  const asCreated = { ...input, file: { ...file, services: { ...file.services, [unit.name]: service } } };
  const hash = (await engine.compose.hashes(asCreated)).get(unit.name);
  return containers.every((one) => hash !== undefined && labelOf(one, COMPOSE.configHash) === hash);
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
