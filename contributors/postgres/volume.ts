import { type DataFormat, type Scope, shellScript, type VolumeHandle } from "homeport";
import { SERVER_BACKUP } from "../dumps/postgres.ts";
import type { ServerVersion } from "./version.ts";

/** From this version on, the image keeps each major version's data in a folder of its own. */
const FOLDER_PER_VERSION_FROM = 18;

export interface DataVolume {
  readonly volume: VolumeHandle;
  readonly mountPoint: string;
  /** No account of the host's can get into its top folder but the one that owns the data. */
  readonly isPrivate: boolean;
}

interface DataOptions {
  readonly folder?: string;
  readonly reindex: boolean;
}

export function addDataVolume(c: Scope, version: ServerVersion, { folder, reindex }: DataOptions): DataVolume {
  const hasFolderPerVersion = version.major >= FOLDER_PER_VERSION_FROM;
  const mountPoint = hasFolderPerVersion ? "/var/lib/postgresql" : "/var/lib/postgresql/data";
  const adapt = reindex ? ["sh", "-ec", shellScript("reindex.sh", import.meta.url), "reindex"] : undefined;
  const format = { ...dataFormat(c, version), adapt };
  const volume = c.volume("postgresql-data", { folder, backup: SERVER_BACKUP, format });
  // The image gives the data's own folder mode 700, and the one above it 1777. The engine keeps others out of its volumes.
  return { volume, mountPoint, isPrivate: folder === undefined || !hasFolderPerVersion };
}

function dataFormat(c: Scope, { major, chosenBy }: ServerVersion): DataFormat {
  const folders = [FOLDER_PER_VERSION_FROM];
  for (let later = FOLDER_PER_VERSION_FROM + 1; later <= major; later++) folders.push(later);
  const keep = chosenBy === "version" ? "Set version: {found}" : "Use an image of version {found}";
  return {
    files: ["PG_VERSION", ...folders.map((folder) => `${folder}/docker/PG_VERSION`)],
    expected: String(major),
    advice: `${keep} to keep it running. To move up to ${major}, run \`homeport upgrade ${c.name}\`.`,
  };
}
