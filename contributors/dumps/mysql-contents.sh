#!/bin/sh -e
# Prints a line for each thing in the database $1, or without that in the whole server.
# An event that deletes itself once it has run is not listed, since it may have run by the time of a load.

. ./mysql-catalog.sh

# list KIND DATABASE NAME TABLE [CONDITION]: the first three are SQL expressions.
list() {
  prefix="$2, '.',"; [ -z "$database" ] || prefix=
  echo "SELECT CONCAT($1, ' ', $prefix $3) FROM information_schema.$4 WHERE $(chosen "$2") AND ${5:-TRUE};"
}

in_databases() {
  of="CONCAT(' of database ', schema_name)"; [ -z "$database" ] || of="''"
  [ -n "$database" ] || echo "SELECT CONCAT('database ', schema_name) FROM information_schema.schemata WHERE $(chosen schema_name);"
  # Newer versions call utf8 utf8mb3.
  echo "SELECT CONCAT('collation ', REPLACE(default_collation_name, 'utf8_', 'utf8mb3_'), $of) FROM information_schema.schemata WHERE $(chosen schema_name);"
  list "IF(table_type IN ('VIEW', 'SEQUENCE'), LOWER(table_type), 'table')" table_schema table_name tables \
    "table_type NOT LIKE 'TEMPORARY%' AND (table_schema, table_name) NOT IN (SELECT table_schema, table_name FROM $(broken_views))"
  list "'column'" table_schema "table_name, '.', column_name" columns \
    "(table_schema, table_name) NOT IN (SELECT table_schema, table_name FROM information_schema.tables WHERE $(chosen table_schema) AND table_type IN ('VIEW', 'SEQUENCE'))"
  list 'LOWER(routine_type)' routine_schema routine_name routines
  list "'trigger'" trigger_schema trigger_name triggers
  list "'event'" event_schema event_name events "(on_completion = 'PRESERVE' OR (execute_at IS NULL AND ends IS NULL))"
}

in_server() {
  echo "SELECT CONCAT(IF(is_role, 'role ', 'account '), account) FROM $(accounts) WHERE account <> 'PUBLIC';
    SELECT CONCAT('rights of ', account, ' to ', target) FROM $(accounts) JOIN (
      SELECT user, host, db AS target FROM mysql.db UNION SELECT user, host, CONCAT(db, '.', table_name) FROM mysql.tables_priv
    ) AS rights USING (user, host);
    SELECT CONCAT('plugin ', name) FROM mysql.plugin;
    SELECT CONCAT('function ', name) FROM mysql.func;
    SELECT CONCAT('server ', server_name) FROM mysql.servers;
    SELECT 'time zones' FROM mysql.time_zone_name LIMIT 1;"
}

log_in 60
[ -z "$database" ] || assert_sees_all
lines=$(sql "$(in_databases; [ -n "$database" ] || [ -z "$is_admin" ] || in_server)")
[ -z "$lines" ] || printf '%s\n' "$lines" | tr '\r' '?'
