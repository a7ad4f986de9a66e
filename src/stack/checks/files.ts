import { isOn, mountOver } from "../../documents/compose/mounts.ts";
import type { Draft } from "../draft.ts";
import type { Plan } from "../plan.ts";

/** A file needs a place of its own in the container, and a live one a place that can be written. */
export function checkFiles({ services }: Plan, draft: Draft): void {
  for (const [name, { spec, files, liveFiles }] of Object.entries(services)) {
    const paths = [...Object.keys(files), ...liveFiles];
    for (const [index, path] of paths.entries()) {
      const mount = mountOver(spec, path);
      const rival = paths.find((other, at) => at !== index && (other === path || other.startsWith(`${path}/`)));
      if (rival ?? mount?.target === path) {
        draft.report(
          draft.siteOf(name, "volumes"),
          `"${name}" has both a file and ${rival ? "another file or folder" : "a mount"} at ${path}`,
          "Move one of them.",
        );
      } else if (
        liveFiles.includes(path) &&
        (mount ? mount.type !== "volume" || isOn(mount.read_only) : isOn(spec.read_only))
      ) {
        const hint =
          "Live files cannot be on a read-only file system, a tmpfs or a bind mount. Mount a volume over their folder.";
        draft.report(
          draft.siteOf(name, mount ? "volumes" : "read_only"),
          `${path} cannot be replaced while "${name}" runs`,
          hint,
        );
      }
    }
  }
}
