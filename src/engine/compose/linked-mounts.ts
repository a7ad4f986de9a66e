// Some releases of Docker copy no file into or out of a container that has a mount under an absolute link, such as /var/run
// (moby/moby#52653). Distributions carry the fault into other versions, so it is found by trying. The container is then made again
// with that mount where the link leads, which is the same to the service. It keeps Compose's labels, and so its identity.

import type { Container } from "../../command/parsers/docker.ts";
import { mountsOf } from "../../documents/compose/mounts.ts";
import { type Engine, isAnonymous } from "../docker/engine.ts";
import { refusalOf } from "../docker/errors.ts";
import { declaredVolumes } from "../docker/images.ts";
import { realPath } from "../files/links.ts";
import type { ServiceUnit } from "../units.ts";
import { withScratch } from "../volumes/scratch.ts";
import { mountedPaths } from "./delivery.ts";
import { hasInlineSources } from "./hooks.ts";
import { imageOf } from "./service-file.ts";

type Mount = Container["Mounts"][number];

/** Makes a service's new containers ones that take files. Returns the path of a mount that stands in the way and cannot be moved. */
export async function moveLinkedMounts(engine: Engine, unit: ServiceUnit): Promise<string | undefined> {
  if (!(await getsCopies(engine, unit))) return undefined;
  for (const container of await engine.containersOf(unit.project, unit.name)) {
    const isNew = container.State.Status === "created" && container.Mounts.length > 0;
    if (!isNew || !(await refusalOf(engine.docker.linkTarget(container.Id, "/")))) continue;
    const targets = await linkedTargets(engine, unit, container);
    const declared = await declaredVolumes(engine, imageOf(unit));
    const fixed = container.Mounts.find(
      (mount) => targets.has(mount.Destination) && !isMovable(mount, unit, container, targets, declared),
    );
    if (fixed) return fixed.Destination;
    if (targets.size > 0) await engine.docker.remountContainer(container.Id, targets);
  }
  return undefined;
}

async function getsCopies(engine: Engine, unit: ServiceUnit): Promise<boolean> {
  const copied = Object.keys(unit.files).length - (await mountedPaths(engine, unit)).length;
  return copied > 0 || unit.liveFiles.length > 0 || hasInlineSources(unit);
}

/** By the path of each mount that lies under a link: where that leads. */
function linkedTargets(engine: Engine, unit: ServiceUnit, { Mounts }: Container): Promise<Map<string, string>> {
  return withScratch(engine, { project: unit.project, image: imageOf(unit) }, async ({ Id }) => {
    const targets = new Map<string, string>();
    for (const { Destination } of Mounts) {
      const real = await realPath(engine, Id, Destination);
      if (real !== Destination) targets.set(Destination, real);
    }
    return targets;
  });
}

function isMovable(
  { Name = "", Destination: path }: Mount,
  { spec }: ServiceUnit,
  { Mounts }: Container,
  targets: ReadonlyMap<string, string>,
  declared: readonly string[],
): boolean {
  // Compose hands an anonymous volume on by its path, and the engine would put a new one at a path that the image declares.
  if (isAnonymous(Name) || declared.includes(path)) return false;
  if (spec.volumes_from && !mountsOf(spec).some(({ target }) => target === path)) return false;
  // Another mount may be there already, or may hide the link.
  const staying = Mounts.map(({ Destination }) => Destination).filter((other) => !targets.has(other));
  return !staying.some((other) => other === targets.get(path) || path.startsWith(`${other}/`));
}
