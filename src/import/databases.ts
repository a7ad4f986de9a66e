// The database servers among a project's services, which a backup must dump and not copy.

import type { Service } from "../../generated/documents/compose-file.ts";
import { mapLeaves } from "../core/data.ts";
import { backupLine, databaseServerIn } from "../documents/compose/database-servers.ts";
import { currentValue } from "../documents/compose/environment.ts";
import type { ComposeProject } from "../documents/compose/load/index.ts";
import { parseMount } from "../documents/compose/mounts.ts";
import { withDockerfile } from "./dockerfile.ts";

export interface DumpLine {
  /** The export of `homeport/contributors` that it uses. */
  readonly helper: string;
  readonly line: string;
}

/** By service. */
export function dumpLines({ file, folder, lookup }: ComposeProject): Map<string, DumpLine> {
  const filledIn = (leaf: unknown): unknown => (typeof leaf === "string" ? (currentValue(leaf, lookup) ?? "") : leaf);
  return new Map(
    Object.entries(file.services ?? {}).flatMap(([name, written]) => {
      const service = mapLeaves(written, filledIn) as Service;
      const server = databaseServerIn(withDockerfile({ ...service, volumes: longMounts(service) }, folder));
      if (!server?.helper) return [];
      const line = `// A backup dumps this database, and does not copy its files.\n${backupLine(name, server)}`;
      return [[name, { helper: server.helper, line }] as const];
    }),
  );
}

/** A mount with a variable is still a text. Only its target counts here, so its source may be unset. */
function longMounts({ volumes = [] }: Service): Service["volumes"] {
  return volumes.flatMap((mount) =>
    typeof mount === "string" ? (parseMount(mount.replace(/^:/, "unset:")) ?? []) : mount,
  );
}
