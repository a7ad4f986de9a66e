import { isOn, mountOver } from "../../documents/compose/mounts.ts";
import type { Draft } from "../define/draft.ts";
import type { Plan, PlannedService } from "../plan/plan.ts";

/** A file needs a place of its own in the container, and a live one a place that can be written. */
export function checkFiles({ services }: Plan, draft: Draft): void {
  for (const [name, service] of Object.entries(services)) {
    for (const path of crowdedPaths(service)) {
      const message = `"${name}" has a file at ${path}, and another file, a folder or a mount there too`;
      draft.report(draft.siteOf(name, "volumes"), message, "Move one of them.");
    }
    for (const path of service.liveFiles.filter((live) => !isWritable(service.spec, live))) {
      const hint =
        "Live files cannot be on a read-only file system, a tmpfs or a bind mount. Mount a volume over their folder.";
      draft.report(draft.siteOf(name, "read_only"), `${path} cannot be replaced while "${name}" runs`, hint);
    }
  }
}

function crowdedPaths({ spec, files, liveFiles }: PlannedService): string[] {
  const paths = [...Object.keys(files), ...liveFiles];
  const overlapsAnother = (path: string, index: number): boolean =>
    paths.some((other, at) => at !== index && `${other}/`.startsWith(`${path}/`));
  return paths.filter((path, index) => overlapsAnother(path, index) || mountOver(spec, path)?.target === path);
}

function isWritable(spec: PlannedService["spec"], path: string): boolean {
  const mount = mountOver(spec, path);
  return mount ? mount.type === "volume" && !isOn(mount.read_only) : !isOn(spec.read_only);
}
