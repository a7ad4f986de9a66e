import type { BackupMethod } from "homeport";
import { PATIENTLY, SETTING, script, WAIT_TO_DUMP, WAIT_TO_LOAD } from "./shell.ts";

/** The port may be set in any way, and the socket's name tells it. The temporary server of a first run listens on no address. */
export const CONNECT = `PGUSER=$(setting POSTGRES_USER); PGPASSWORD=$(setting POSTGRES_PASSWORD)
export PGUSER="\${PGUSER:-postgres}" PGPASSWORD PGHOST=/var/run/postgresql PGPORT PGDATABASE=template1
sql() { psql --no-psqlrc --no-password --quiet --set=ON_ERROR_STOP=1 --set=VERBOSITY=terse "$@"; }
is_up() {
  for socket in "$PGHOST"/.s.PGSQL.*[0-9]; do [ ! -S "$socket" ] || PGPORT=\${socket##*.}; done
  [ -n "$(sql --tuples-only --no-align --command='SHOW listen_addresses')" ]
}`;

/** The image has made a database, and has run the user's scripts. The dump has all of that too. */
const CLEAR = `sql --output=/dev/null <<'SQL'
SELECT format('DROP DATABASE %I', datname) FROM pg_database WHERE datname NOT IN ('template0', 'template1') \\gexec
SELECT format('DROP ROLE %I', rolname) FROM pg_roles WHERE rolname !~ '^pg_' AND rolname <> current_user \\gexec
CREATE DATABASE postgres;
SQL`;

/** The server has its superuser already. Only the first such line is a statement: a later one may be someone's row. */
const LOAD = `own=$(sql --tuples-only --no-align --command="SELECT format('CREATE ROLE %I;', current_user)" < /dev/null)
{
  while IFS= read -r line && [ "$line" != "$own" ]; do printf '%s\\n' "$line"; done
  cat
} | sql --output=/dev/null`;

/** How to back up a plain service that runs the official `postgres` image: `s.backup("/var/lib/postgresql/data", postgresDump())`. */
export function postgresDump(): BackupMethod {
  const start = [SETTING, PATIENTLY, CONNECT];
  return {
    dump: script(...start, `patiently ${WAIT_TO_DUMP} is_up`, "exec pg_dumpall --no-password"),
    load: script(...start, `patiently ${WAIT_TO_LOAD} is_up < /dev/null`, CLEAR, LOAD),
  };
}
