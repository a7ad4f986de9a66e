import { type BackupMethod, shellScript } from "homeport";

/** How to back up a plain service that runs the official `postgres` image: `s.backup("/var/lib/postgresql/data", postgresDump())`. */
export function postgresDump(): BackupMethod {
  return {
    dump: ["sh", "-ec", shellScript("postgres-dump.sh", import.meta.url)],
    load: ["sh", "-ec", shellScript("postgres-load.sh", import.meta.url)],
  };
}

/** That of `postgres()`, which has a socket on a volume, and may have other stacks' databases. */
export const SERVER_BACKUP: BackupMethod = {
  ...postgresDump(),
  fromJob: true,
  databaseLine: '^CREATE DATABASE "?(?!(?:postgres|template1) )([^" ]+)',
};

/** The same for one database of a server. */
export const DATABASE_COMMANDS = {
  list: ["sh", "-ec", shellScript("../postgres/list-databases.sh", import.meta.url)],
  dump: ["sh", "-ec", shellScript("../postgres/dump-database.sh", import.meta.url)],
  load: ["sh", "-ec", shellScript("../postgres/load-database.sh", import.meta.url)],
  names: ["sh", "-ec", shellScript("../postgres/name-databases.sh", import.meta.url)],
  logIn: ["sh", "-ec", shellScript("../postgres/log-in.sh", import.meta.url)],
};
