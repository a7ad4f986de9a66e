import { type BackupMethod, shellScript } from "homeport";

// Each takes a database's name after it, or else works on the whole server.
const dump = ["sh", "-ec", shellScript("postgres-dump.sh", import.meta.url), "sh"];
const load = ["sh", "-ec", shellScript("postgres-load.sh", import.meta.url), "sh"];
const contents = ["sh", "-ec", shellScript("postgres-contents.sh", import.meta.url), "sh"];

/** How to back up a plain service that runs the official `postgres` image: `s.backup("/var/lib/postgresql/data", postgresDump())`. */
export function postgresDump(): BackupMethod {
  return { dump, load, contents, obstacle: ["sh", "-ec", shellScript("postgres-obstacle.sh", import.meta.url)] };
}

/** That of `postgres()`, which has a socket on a volume, and may have other stacks' databases. */
export const SERVER_BACKUP: BackupMethod = {
  ...postgresDump(),
  fromJob: true,
  databaseLine: '^CREATE DATABASE "?(?!(?:postgres|template1) )([^" ]+)',
};

/** The same for one database of a server. */
export const DATABASE_COMMANDS = {
  dump,
  load,
  contents,
  list: ["sh", "-ec", shellScript("../postgres/list-databases.sh", import.meta.url)],
  names: ["sh", "-ec", shellScript("../postgres/name-databases.sh", import.meta.url)],
  logIn: ["sh", "-ec", shellScript("../postgres/log-in.sh", import.meta.url)],
};
