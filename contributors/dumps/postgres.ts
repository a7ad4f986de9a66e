import { type BackupMethod, shellScript } from "homeport";

/** How to back up a plain service that runs the official `postgres` image: `s.backup("/var/lib/postgresql/data", postgresDump())`. */
export function postgresDump(): BackupMethod {
  return {
    dump: ["sh", "-ec", shellScript("postgres-dump.sh", import.meta.url)],
    load: ["sh", "-ec", shellScript("postgres-load.sh", import.meta.url)],
  };
}
