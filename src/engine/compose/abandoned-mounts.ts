// Finds where a deploy would give a service nothing at a path at which it has data now.

import { existsSync, opendirSync, statSync } from "node:fs";
import { posix } from "node:path";
import type { Container } from "../../command/parsers/docker.ts";
import { isHostPath } from "../../core/paths.ts";
import { mountsOf } from "../../documents/compose/mounts.ts";
import type { Plan } from "../../stack/plan/plan.ts";
import { type Engine, isAnonymous } from "../docker/engine.ts";
import { isRefusal, missingPathIn } from "../docker/errors.ts";
import { isSameImage } from "../docker/images.ts";
import { serviceOf } from "../docker/labels.ts";
import { BRIEF } from "../docker/limits.ts";
import type { AbandonedMount } from "../orchestrator.ts";
import { type ServiceUnit, serviceUnit } from "../units.ts";
import { defaultTools } from "../volumes/tools.ts";
import { bindMountsOf, isSamePath, mountedAt } from "./bind-mounts.ts";

type Mount = Container["Mounts"][number];

export async function abandonedMounts(engine: Engine, plan: Plan): Promise<AbandonedMount[]> {
  const [containers, volumes] = await Promise.all([engine.containersOf(plan.project), engine.volumes()]);
  const existing = volumes.map(({ Name }) => Name);
  const found = Object.keys(plan.services).flatMap((name) => {
    const unit = serviceUnit(plan, name, {}, engine.folder);
    const container = unit.kind === "service" && !unit.spec.volumes_from && predecessorOf(unit, plan, containers);
    if (!container) return [];
    const look = (path: string) => lookThroughEngine(engine, path, [container.Image, defaultTools(plan).image]);
    const comparison = { engine, unit, container, existing, look };
    return container.Mounts.map(async (mount) => (await vanished(comparison, mount)) ?? judge(comparison, mount));
  });
  return (await Promise.all(found)).flatMap((mount) => mount ?? []);
}

/** A service's container or, if it is new, that of a service with its image which has left the stack. */
function predecessorOf(
  { name, spec }: ServiceUnit,
  plan: Plan,
  containers: readonly Container[],
): Container | undefined {
  const hasLeft = (container: Container): boolean =>
    ![plan, plan.dormant].some(({ services }) => Object.hasOwn(services, serviceOf(container)));
  return (
    containers.find((one) => serviceOf(one) === name) ??
    containers.find((one) => hasLeft(one) && isSameImage(one.Config.Image, spec.image ?? ""))
  );
}

interface Comparison {
  readonly engine: Engine;
  readonly unit: ServiceUnit;
  readonly container: Container;
  /** The names of the engine's volumes. */
  readonly existing: readonly string[];
  readonly look: (path: string) => Promise<Content | undefined>;
}

type Content = "missing" | "empty" | "data";

async function judge(comparison: Comparison, mount: Mount): Promise<AbandonedMount | undefined> {
  const { engine, unit, container, existing } = comparison;
  const path = mount.Destination;
  const isVolume = mount.Type === "volume";
  const from = isVolume ? mount.Name : mountedAt(container, path);
  const folder = bindMountsOf(engine, unit).find(({ target }) => target === path)?.source;
  const volume = volumeAt(unit, path);
  if (!from || !(mount.RW || folder) || isStillMounted(comparison, from, Boolean(folder ?? volume))) return undefined;
  if (volume !== undefined && existing.includes(volume)) return undefined;
  if (folder !== undefined && (await holdsData(comparison, folder)) !== false) return undefined;
  if (!isVolume && !(await holdsData(comparison, from))) return undefined;
  return { service: unit.name, path, from, isVolume, toFolder: isVolume ? undefined : folder };
}

/** Docker would make the folder anew when the service starts, though its disk may only be unmounted. */
async function vanished(comparison: Comparison, { Destination: path, RW }: Mount): Promise<AbandonedMount | undefined> {
  const { engine, unit, container, look } = comparison;
  const from = RW && container.State.Status === "exited" ? mountedAt(container, path) : undefined;
  const isStillWanted = bindMountsOf(engine, unit).some(({ source, target }) => source === from && target === path);
  if (!from || !isStillWanted || (engine.isLocal && existsSync(from))) return undefined;
  // This process may be in a container, and see other files than the engine does.
  if ((await look(from)) !== "missing") return undefined;
  return { service: unit.name, path, from, toFolder: from, isVolume: false, hasVanished: true };
}

/** The engine's name of the named volume that a service mounts at a path. */
function volumeAt({ spec, volumes }: ServiceUnit, path: string): string | undefined {
  const mount = mountsOf(spec).find(
    ({ type, target = "" }) => type === "volume" && posix.resolve("/", target) === path,
  );
  return mount?.source ? volumes[mount.source] : undefined;
}

/** Compose hands an anonymous volume on to the same service, unless something else is mounted in its place. */
function isStillMounted({ engine, unit, container }: Comparison, source: string, isCovered: boolean): boolean {
  if (isAnonymous(source)) return !isCovered && serviceOf(container) === unit.name;
  const binds = bindMountsOf(engine, unit);
  const folders = [...binds.map((bind) => bind.source), ...unit.exclusive.filter(isHostPath)];
  return Object.values(unit.volumes).includes(source) || folders.some((folder) => isSamePath(folder, source));
}

/** Nothing, if that cannot be told. */
async function holdsData({ engine, look }: Comparison, path: string): Promise<boolean | undefined> {
  if (engine.isLocal) return holdsDataHere(path);
  const content = await look(path);
  return content && content === "data";
}

/** With `ls` from the first of the images that has it. */
async function lookThroughEngine(
  engine: Engine,
  path: string,
  images: readonly string[],
): Promise<Content | undefined> {
  for (const image of images) {
    const mounts = [{ source: path, target: "/homeport-mount", readOnly: true }];
    const settings = { image, mounts, rm: true, user: "0:0", command: ["ls", "-A", "/homeport-mount"] };
    try {
      const { stdout } = await engine.docker.run(settings, { title: `a listing of ${path}`, silence: BRIEF });
      return stdout.trim() === "" ? "empty" : "data";
    } catch (error) {
      if (!isRefusal(error)) throw error;
      if (missingPathIn(error)) return "missing";
    }
  }
  return undefined;
}

function holdsDataHere(path: string): boolean {
  try {
    const found = statSync(path);
    if (!found.isDirectory()) return found.isFile() && found.size > 0;
    const folder = opendirSync(path);
    const hasEntry = folder.readSync() !== null;
    folder.closeSync();
    return hasEntry;
  } catch (error) {
    // A database's folder is often closed to all but its own user.
    return (error as NodeJS.ErrnoException).code === "EACCES";
  }
}
