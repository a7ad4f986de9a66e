#!/bin/sh -e
# Prints the database $1, with no owners and no rights, or else all databases and roles.
# The first line is a comment with what postgres-load.sh must know beforehand, and the last line tells it that the dump is whole.
# It waits a minute, since after a reboot the server may have to recover first.

. ./postgres-connect.sh
. ./postgres-locale.sh

# pg_dump limits its wait for a table, but not for these. The statement that fails has the name in it.
wait_for_views() {
  waits=$(query "SELECT format('SELECT pg_relation_size(%L);', pg_class.oid::regclass) FROM pg_class JOIN pg_locks ON relation = pg_class.oid
    WHERE relkind IN ('m', 'v', 'S') AND relpersistence <> 't' AND mode = 'AccessExclusiveLock'
      AND database = (SELECT oid FROM pg_database WHERE datname = current_database())" "$@") || return
  [ -z "$waits" ] || printf '%s\n' "SET lock_timeout = '1min';" "$waits" | sql --echo-errors --output=/dev/null "$@"
}

# A policy or a user mapping names a role, even in a dump with no owners.
facts_of_database="(SELECT json_build_object('format', 2, 'timescaledb', :'timescaledb', 'locale', locale, 'owner', pg_get_userbyid(datdba),
    'roles', ARRAY(SELECT unnest(roles) FROM pg_policies UNION SELECT usename FROM pg_user_mappings EXCEPT SELECT 'public' ORDER BY 1))
  FROM pg_database JOIN ($locales) AS locales USING (datname) WHERE datname = current_database())"

print_facts() {
  sql --set=timescaledb="$timescaledb" <<SQL
SELECT '-- homeport: ' || $1
SQL
}

# pg_dump has these settings only beside the database's name. They are set FROM CURRENT, because a list and a word are quoted
# differently. Those that the new server refuses, or that would keep the load from finishing, are left out.
print_settings_of_database() {
  sql <<'SQL'
SELECT format('DO %L;', format(
  'BEGIN PERFORM set_config(%1$L, %2$L, true); EXECUTE format(%3$L, current_database(), %1$L);
  EXCEPTION WHEN OTHERS THEN RAISE WARNING USING MESSAGE = SQLERRM; END',
  split_part(one, '=', 1), substr(one, strpos(one, '=') + 1),
  CASE setrole WHEN 0 THEN 'ALTER' ELSE 'ALTER ROLE %1$I IN' END || ' DATABASE %1$I SET %2$I FROM CURRENT'))
FROM pg_database JOIN pg_db_role_setting ON (setdatabase, setrole) IN ((oid, 0), (0, datdba), (oid, datdba)), unnest(setconfig) AS one
WHERE datname = current_database() AND one !~ '^(default_transaction_read_only|role|session_authorization)='
ORDER BY setrole, setdatabase, one
SQL
}

# pg_dumpall leaves these out. A list is stored with its quotes. A setting that names a file, a host, a command or a library could
# keep a new server from starting, or have it write to the old one's archive, so it is only a comment.
print_settings_of_server() {
  sql <<'SQL'
SELECT CASE WHEN is_safe THEN statement ELSE '-- ' || translate(statement, E'\r\n', '  ') END
FROM (
  SELECT 'ALTER ROLE ALL' AS command, split_part(one, '=', 1) AS name, substr(one, strpos(one, '=') + 1) AS value, true AS is_safe
  FROM pg_db_role_setting, unnest(setconfig) AS one WHERE setdatabase = 0 AND setrole = 0
  UNION ALL
  SELECT 'ALTER SYSTEM', file.name, file.setting,
    (vartype <> 'string' OR context = 'user') AND file.name !~ '^(ssl|port|huge_pages|archive_mode|recovery_.*|.*_libraries)$'
  FROM pg_file_settings AS file LEFT JOIN pg_settings ON lower(pg_settings.name) = lower(file.name)
  WHERE file.sourcefile LIKE '%/postgresql.auto.conf'
) AS settings, format('%s SET %I = %s;', command, name,
  CASE WHEN name ~ '^(search_path|temp_tablespaces|.*_preload_libraries)$' AND value !~ '^(""|)$' THEN value ELSE quote_literal(value) END) AS statement
ORDER BY command, name
SQL
}

connect 60
timescaledb=$(each_database "$1" query "SELECT extversion FROM pg_extension WHERE extname = 'timescaledb'")
each_database "$1" wait_for_views
if [ -n "$1" ]; then
  PGDATABASE=$1
  print_facts "$facts_of_database"
  pg_dump --no-password --lock-wait-timeout=60000 --no-owner --no-privileges --no-tablespaces
  print_settings_of_database
else
  print_facts "json_build_object('format', 2, 'timescaledb', :'timescaledb')"
  # Without --clean, it leaves out the locale, the settings and the rights of postgres and template1.
  pg_dumpall --no-password --lock-wait-timeout=60000 --database="$PGDATABASE" --clean --if-exists
  print_settings_of_server
fi
echo '-- homeport: end of dump'
