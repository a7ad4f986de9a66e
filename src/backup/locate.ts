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

/** The first of each volume shows all of it. One that no service mounts any more is seen under its own name, as `uploads:/`. */
export function viewsOf(plan: Plan, { volumes }: StoredBackup): View[] {
  const candidates = candidatesOf({ plan, keepOut: [] }, []);
  return Object.entries(volumes).flatMap(([key, volume]) => {
    const planned = candidates.find((candidate) => candidate.key === key);
    const { bind, anonymous } = volume;
    // The key of a replica's volume has its number.
    const recorded = anonymous ? { service: key.split(":")[0] ?? "", path: anonymous.path } : bind;
    const whole = [recorded ?? [], planned?.database ? [] : (planned?.mounts ?? [])].flat();
    const outer = planned && isBindMount(planned) ? { ...planned, excluded: volume.excluded } : undefined;
    const parts = candidates.flatMap(({ name, mounts }) =>
      outer && name !== outer.name && covers(outer, name)
        ? mounts.map((mount) => ({ ...mount, inner: posix.relative(outer.name, name) }))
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

/** The innermost view that a path lies in, narrowed to that path. */
export function viewAt(views: readonly View[], { service, path }: MountPoint): View | undefined {
  const [view] = views
    .filter((one) => one.service === service && isInside(path, one.path))
    .sort((a, b) => b.path.length - a.path.length);
  return view && { ...view, path, inner: [view.inner, posix.relative(view.path, path)].filter(Boolean).join("/") };
}
