import type { DatabaseDialect } from "homeport";
import { CONNECT } from "../dumps/postgres.ts";
import { PATIENTLY, SETTING, script, WAIT_TO_DUMP } from "../dumps/shell.ts";

export const PORT = 5432;
/** Twice Postgres's own, which is too few to create a schema as large as GitLab's in one transaction. */
export const DEFAULT_SETTINGS = { max_locks_per_transaction: 128 };

/** Over TCP, because the temporary server of a first run answers on the socket. */
export const HEALTH_CHECK = {
  test: ["CMD", "pg_isready", "-h", "127.0.0.1", "-U", "postgres"],
  interval: "10s",
  timeout: "5s",
  start_period: "5m",
};

const START = [SETTING, PATIENTLY, CONNECT, `patiently ${WAIT_TO_DUMP} is_up < /dev/null`];

const LIST = `names=$(sql --tuples-only --no-align --command="SELECT datname FROM pg_database WHERE datallowconn AND NOT datistemplate")
printf '%s\\n' "$names" | while IFS= read -r name; do
  PGDATABASE=$name sql --tuples-only --no-align --command="SELECT pg_database_size(current_database()) || ' ' || current_database()
    WHERE EXISTS (SELECT FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace
      WHERE relkind IN ('r', 'p', 'm', 'S') AND nspname !~ '^(pg_|information_schema$)')"
done`;

/**
 * pg_dump has a database's own settings only beside its name. They are set FROM CURRENT, because a list and a word are quoted
 * differently. Those that the new server refuses, or that would keep the load from finishing, are left out.
 */
const DUMP = `PGDATABASE=$0
pg_dump --no-password --no-owner --no-privileges --no-tablespaces
sql --tuples-only --no-align <<'SQL'
SELECT format('DO %L;', format(
  'BEGIN PERFORM set_config(%1$L, %2$L, true); EXECUTE format(%3$L, current_database(), %1$L);
  EXCEPTION WHEN OTHERS THEN RAISE WARNING USING MESSAGE = SQLERRM; END',
  split_part(one, '=', 1), substr(one, strpos(one, '=') + 1), 'ALTER DATABASE %I SET %I FROM CURRENT'))
FROM pg_db_role_setting JOIN pg_database ON pg_database.oid = setdatabase, unnest(setconfig) AS one
WHERE setrole = 0 AND datname = current_database() AND one !~ '^(default_transaction_read_only|role|session_authorization)='
SQL`;

/** Extensions need a superuser, and all must end up the role's. So a superuser of its own loads the dump, and hands over what it made. */
const LOAD = `loader=homeport_load_$(printf %s "$0" | md5sum | cut -c 1-16)
sql --output=/dev/null --set=name="$0" --set=loader="$loader" <<'SQL'
SELECT format('ALTER DATABASE %I ALLOW_CONNECTIONS false', datname) FROM pg_database WHERE datname = :'name' \\gexec
SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = :'name';
DROP DATABASE IF EXISTS :"name";
DROP ROLE IF EXISTS :"loader";
CREATE ROLE :"loader" SUPERUSER NOLOGIN;
CREATE DATABASE :"name" OWNER :"name";
REVOKE ALL ON DATABASE :"name" FROM PUBLIC;
SQL
PGDATABASE=$0
PGOPTIONS="-c role=$loader" sql --output=/dev/null
sql --set=name="$0" --set=loader="$loader" <<'SQL'
REASSIGN OWNED BY :"loader" TO :"name";
DROP OWNED BY :"loader";
DROP ROLE :"loader";
SQL`;

export const POSTGRES: DatabaseDialect = {
  kind: "postgres",
  scheme: "postgres",
  query: "?sslmode=disable",
  port: PORT,
  reservedNames: /^(postgres|template[01]|public|none|pg_.*|homeport_load_.*)$/,
  longestName: 63,
  list: script(...START, LIST),
  dump: script(...START, DUMP),
  load: script(...START, LOAD),
  emptyServer: (s, { image, socket, socketFolder }) =>
    s
      .image(image)
      .command(serverCommand(DEFAULT_SETTINGS))
      .environment({ POSTGRES_PASSWORD: "drill" })
      .mount(socket, socketFolder)
      .shmSize("256m")
      .healthcheck(HEALTH_CHECK),
};

export function serverCommand(settings: Readonly<Record<string, string | number | boolean>>): string[] {
  return ["postgres", ...Object.entries(settings).flatMap(([name, value]) => ["-c", `${name}=${value}`])];
}
