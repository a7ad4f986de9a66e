import type { ComposeFile, Service } from "../../generated/documents/compose-file.ts";
import type { Container } from "../command/parsers/docker.ts";
import { deepMerge, groupBy, mapValues } from "../core/data.ts";
import { compareVersions } from "../core/version.ts";
import { namesIn } from "../documents/compose/references.ts";
import { escapeDollars } from "../documents/compose/template.ts";
import { attachmentsOf, composeService } from "../stack/render.ts";
import { batched } from "./batch.ts";
import { PLACEHOLDER, runCompose } from "./compose-project.ts";
import { type Engine, isAnonymous } from "./engine.ts";
import { imageIds } from "./images.ts";
import { COMPOSE, labelOf } from "./labels.ts";
import type { ServiceUnit } from "./units.ts";

/** Older releases count `depends_on` into a container's identity, and `--no-deps` changes it. */
const IDENTITY_IGNORES_DEPENDENCIES_FROM = "2.40.0";

export interface Creation {
  readonly unit: ServiceUnit;
  readonly existing: readonly Container[];
  /** Replace the containers even if Compose finds nothing changed. */
  readonly force: boolean;
  /** Where the files that must be mounted are on the engine's host. */
  readonly staged: Readonly<Record<string, string>>;
}

/**
 * Has Compose create a service's containers, or replace outdated ones, without starting them. Compose does it so that
 * they are exactly what plain Compose would have made. Services that are ready together share one call.
 */
export function containerCreator(engine: Engine): (creation: Creation) => Promise<void> {
  const groupOf = ({ unit, force }: Creation): string => `${unit.project} ${force}`;
  const together = batched(
    async (creations: Creation[]) => {
      const groups = [...groupBy(creations, groupOf).values()];
      const outcomes = await Promise.allSettled(groups.map((group) => create(engine, group)));
      return new Map(
        groups.flatMap((group, index) =>
          group.map((one) => [one, { outcome: outcomes[index], isAlone: group.length === 1 }]),
        ),
      );
    },
    { linger: 25 },
  );
  return async (creation) => {
    if (await needsDependenciesInFile(engine, creation)) return createWithDependencies(engine, creation);
    const { outcome, isAlone } = (await together(creation)).get(creation) ?? {};
    if (outcome?.status !== "rejected") return;
    // One bad service fails a whole call. Trying each alone finds whose error it is.
    if (isAlone) throw outcome.reason;
    await create(engine, [creation]);
  };
}

async function create(engine: Engine, creations: readonly Creation[]): Promise<void> {
  const services = creations.map(({ unit }) => unit.name);
  const up = engine.compose.up({
    services,
    noStart: true,
    noDeps: true,
    forceRecreate: creations[0]?.force || undefined,
  });
  await runCompose(engine, await fileFor(engine, creations), valuesFor(creations), up);
}

async function needsDependenciesInFile(engine: Engine, { unit, existing }: Creation): Promise<boolean> {
  const version = await engine.composeVersion();
  const isOld = version !== undefined && compareVersions(version, IDENTITY_IGNORES_DEPENDENCIES_FROM) < 0;
  return isOld && namesIn("services", unit.spec).length > 0 && (existing.length === 0 || unit.spec.image !== undefined);
}

/** Keeps `depends_on` in the identity by forbidding Compose to recreate anything, and removing what is outdated first. */
async function createWithDependencies(engine: Engine, creation: Creation): Promise<void> {
  const { unit, existing, force } = creation;
  const [file, values] = [await fileFor(engine, [creation]), valuesFor([creation])];
  if (existing.length > 0 && (force || !(await isCurrent(engine, creation, file)))) {
    // Only Compose's own replacement hands anonymous volumes on, and data counts for more than an identity.
    if (existing.some(({ Mounts }) => Mounts.some(({ Name = "" }) => isAnonymous(Name))))
      return create(engine, [{ ...creation, force: true }]);
    const containers = existing.map(({ Id }) => Id);
    await engine.runOnExisting(engine.docker.container.stop({ containers }));
    await engine.runOnExisting(engine.docker.container.rm({ containers }));
  }
  await runCompose(engine, file, values, engine.compose.create({ services: unit.name, noRecreate: true }));
}

async function isCurrent(engine: Engine, creation: Creation, file: ComposeFile): Promise<boolean> {
  const { unit, existing } = creation;
  const { stdout: hashes } = await runCompose(
    engine,
    file,
    valuesFor([creation]),
    engine.compose.config({ hash: "*" }),
  );
  const [imageId] = (await imageIds(engine, [unit.spec.image ?? ""])).values();
  return existing.every(
    (one) => one.Image === imageId && hashes.includes(`${unit.name} ${labelOf(one, COMPOSE.configHash)}`),
  );
}

function valuesFor(creations: readonly Creation[]): Record<string, string> {
  return Object.assign({}, ...creations.map(({ unit }) => unit.values));
}

/**
 * A Compose file with just these services. Networks and volumes are external to it, so Compose can never replace one.
 * Files are placeholders, to be overwritten with the right owner and mode.
 */
async function fileFor(engine: Engine, creations: readonly Creation[]): Promise<ComposeFile> {
  const external = (name: string) => ({ name, external: true });
  let file: ComposeFile = {};
  for (const { unit, staged } of creations) {
    const sources = attachmentsOf(unit.name, unit).map(({ section, source, path }) => {
      const hostPath = staged[path];
      return { [section]: { [source]: hostPath ? { file: escapeDollars(hostPath) } : { environment: PLACEHOLDER } } };
    });
    const own = {
      name: unit.project,
      services: { [unit.name]: composeService(unit.name, unit) },
      networks: mapValues(unit.networks, external),
      volumes: mapValues(unit.volumes, external),
    };
    file = [own, ...sources].reduce<ComposeFile>(deepMerge, file);
  }
  return { ...file, services: { ...(await outlinesFor(engine, creations)), ...file.services } };
}

/** Compose wants every service that is mentioned to be defined. An outline asks for just the containers that it has. */
async function outlinesFor(engine: Engine, creations: readonly Creation[]): Promise<Record<string, Service>> {
  const mentioned = creations.flatMap(({ unit }) => namesIn("services", unit.spec).map((name) => ({ name, unit })));
  const listed = mentioned.length > 0 ? await engine.listContainers() : [];
  return Object.fromEntries(
    mentioned.map(({ name, unit }) => {
      const scale = listed.filter(({ project, service }) => project === unit.project && service === name).length;
      return [name, { image: unit.spec.image, build: unit.spec.build, network_mode: "none", scale }];
    }),
  );
}
