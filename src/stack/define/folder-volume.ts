import type { Volume } from "../../../generated/documents/compose-file.ts";
import { digest } from "../../core/data.ts";
import type { Scope } from "./api.ts";

/** The settings of a volume that is a folder of the host's. Its name goes by the folder, since a volume's options cannot change. */
export function inFolder(scope: Scope, key: string, folder: string): Volume {
  if (!/^(\/[^\0\n]*[^/]|\.\.?\/[^\0\n]+)\/?$/.test(folder)) {
    scope.problem(
      `${JSON.stringify(folder)} cannot be a folder for data`,
      'Give a path such as "/srv/data" or "./data".',
    );
  }
  const device = folder.replace(/\/$/, "");
  return {
    name: `${scope.project}_${key}-${digest(device).slice(0, 6)}`,
    driver: "local",
    driver_opts: { type: "none", o: "bind", device },
  };
}
