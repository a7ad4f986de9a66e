import type { DataFormat, Scope, VolumeHandle } from "homeport";
import { SERVER_BACKUP } from "../dumps/postgres.ts";
import type { ServerVersion } from "./version.ts";

/** From this version on, the image keeps each major version's data in a folder of its own. */
const FOLDER_PER_VERSION_FROM = 18;

export interface DataVolume {
  readonly volume: VolumeHandle;
  readonly mountPoint: string;
  /** The folders in which the server has a socket, with commas between. */
  readonly sockets: string;
}

export function addDataVolume(c: Scope, version: ServerVersion, folder: string | undefined): DataVolume {
  const mountPoint = version.major >= FOLDER_PER_VERSION_FROM ? "/var/lib/postgresql" : "/var/lib/postgresql/data";
  // A socket on the volume lets jobs in as the superuser even when the volume's password is not the stack's.
  const sockets = `/var/run/postgresql,${mountPoint}`;
  const volume = c.volume("postgresql-data", { folder, backup: SERVER_BACKUP, format: dataFormat(c, version) });
  return { volume, mountPoint, sockets };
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
