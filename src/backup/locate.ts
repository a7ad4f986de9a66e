// Where in a backup a service's path is.

import { posix } from "node:path";
import { isInside } from "../core/paths.ts";
import type { Plan } from "../stack/plan/plan.ts";
import { candidatesOf, covers } from "./candidates.ts";
import type { MountPoint } from "./stack-volume.ts";
import { isBindMount } from "./stack-volume.ts";
import type { StoredBackup, StoredVolume } from "./stored.ts";

/** A place where a service sees one of a backup's volumes, or a part of one. */
export interface View extends MountPoint {
  readonly key: string;
  readonly volume: StoredVolume;
  /** From the top of the volume. */
  readonly inner: string;
}

/** The first of each volume is that of its writer. One that no service mounts any more is seen under its own name, as `uploads:/`. */
export function viewsOf(plan: Plan, { volumes }: StoredBackup): View[] {
  const candidates = candidatesOf({ plan, keepOut: [] }, []);
  return Object.entries(volumes).flatMap(([key, volume]) => {
    const planned = candidates.find((candidate) => candidate.key === key);
    const { bind, anonymous } = volume;
    // The key of a replica's volume has its number.
    const recorded = anonymous ? { service: key.split(":")[0] ?? "", path: anonymous.path } : bind;
    const mounts = planned?.database ? [] : (planned?.mounts ?? []);
    const whole = [recorded ?? [], mounts.filter(({ service }) => service === planned?.service), mounts].flat();
    const outer = planned && isBindMount(planned) ? { ...planned, excluded: volume.excluded } : undefined;
    const parts = candidates.flatMap(({ name, ...part }) =>
      outer && name !== outer.name && covers(outer, name)
        ? part.mounts.map((mount) => ({ ...mount, inner: posix.relative(outer.name, name) }))
        : [],
    );
    const tops = (whole.length > 0 ? whole : [{ service: key, path: "/" }]).map(({ service, path }) => ({
      service,
      path,
      inner: "",
    }));
    return [...tops, ...parts].map((view) => ({ ...view, key, volume }));
  });
}

/** All that a service sees at a path, from the outside in: a part of the mount that it lies in, and the mounts under it. */
export function viewsUnder(views: readonly View[], wanted: MountPoint): View[] {
  const under = views.filter(
    ({ service, path }) => service === wanted.service && path !== wanted.path && isInside(path, wanted.path),
  );
  const distinct = under.filter((view) => view === under.find(({ path }) => path === view.path));
  return [viewAt(views, wanted) ?? [], distinct.sort((a, b) => a.path.length - b.path.length)].flat();
}

function viewAt(views: readonly View[], { service, path }: MountPoint): View | undefined {
  const [view] = views
    .filter((one) => one.service === service && isInside(path, one.path))
    .sort((a, b) => b.path.length - a.path.length);
  return view && { ...view, path, inner: [view.inner, posix.relative(view.path, path)].filter(Boolean).join("/") };
}
