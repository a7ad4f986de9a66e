#!/bin/sh -e
# Prints why no dump of the whole server would be whole, and on a second line what to do about it. If one would be, it prints nothing.

. ./mysql-catalog.sh
ADMINISTRATOR='Give root a password that you know, and set it in the environment in place of the random one or the hash.'

obstacle() { printf '%s\n' "$@"; exit 0; }

# if_any SQL REASON ADVICE: the first rows of the answer take the place of %s in the reason.
if_any() {
  rows=$(sql "$1")
  # shellcheck disable=SC2059 # The reasons are this file's own.
  [ -z "$rows" ] || obstacle "$(printf "$2" "$(listed "$rows")")" "$3"
}
listed() { printf '%s\n' "$1" | head -n 5 | tr '\n' ',' | sed 's/,$//; s/,/, /g'; }

# In an official image, a password that the server does not take is a mistake to mend, and no reason to save the files.
check_login() {
  [ -n "$client" ] || obstacle 'the image has neither of the programs mariadb and mysql'
  command -v mariadb-dump > /dev/null || command -v mysqldump > /dev/null || obstacle 'the image has neither of the programs mariadb-dump and mysqldump'
  if [ -z "$HOMEPORT_ADMIN" ] && has_unknown_root_password && [ -z "$(setting MARIADB_PASSWORD MYSQL_PASSWORD)" ]; then
    obstacle "the environment has no account's password" "$ADMINISTRATOR"
  fi
  ! log_in 60 2>/dev/null || return 0
  [ "$(sql 'SELECT @@skip_networking' 2>/dev/null)" != 1 ] ||
    obstacle 'the server runs with skip-networking, and so cannot be told from the temporary one of a first start'
  is_official_image || obstacle 'the server does not let root in through its socket with the password in the environment' \
    "Set MYSQL_ROOT_PASSWORD to root's password."
  log_in 0
}

check_user() {
  hidden=$(hidden_databases 2>/dev/null) || obstacle "the account $user is no administrator, and may not see every database" "$ADMINISTRATOR"
  [ -z "$hidden" ] || obstacle "the account $user is no administrator, and lacks rights to the database $(listed "$hidden")" "$ADMINISTRATOR"
  # With a binary log, only an administrator may make a trigger or a function.
  is_logged='@@log_bin AND NOT @@log_bin_trust_function_creators'
  other='HEX(definer) <> HEX(CURRENT_USER())'
  if_any "SELECT CONCAT(table_schema, '.', table_name) FROM information_schema.views WHERE $(chosen table_schema) AND $other;
    SELECT CONCAT(event_schema, '.', event_name) FROM information_schema.events WHERE $(chosen event_schema) AND $other;
    SELECT CONCAT(trigger_schema, '.', trigger_name) FROM information_schema.triggers WHERE $(chosen trigger_schema) AND ($other OR $is_logged);
    SELECT CONCAT(routine_schema, '.', routine_name) FROM information_schema.routines
      WHERE $(chosen routine_schema) AND ($other OR routine_type = 'FUNCTION' AND $is_logged)" \
    'only an administrator could make %s again' "$ADMINISTRATOR"
}

check_mariadb() {
  which="SELECT CONCAT(table_schema, '.', table_name) FROM information_schema"
  "$(command -v mariadb-dump || command -v mysqldump)" --help | grep -q -e --dump-history ||
    if_any "$which.tables WHERE $(chosen table_schema) AND table_type = 'SYSTEM VERSIONED'" \
      'this version cannot dump the history of %s' 'MariaDB 10.11 and later can.'
  if_any "$which.columns WHERE $(chosen table_schema) AND generation_expression = 'ROW START' AND data_type = 'bigint'" \
    'the history of %s goes by transactions, which a dump cannot hold' 'A history that goes by timestamps can be dumped.'
}

check_mysql() {
  if_any "SELECT schema_name FROM information_schema.schemata WHERE HEX(schema_name) REGEXP '^(..)*(0A|0D|1A|22|27|5C)'" \
    'mysqldump fails on the quote, backslash or line break in the name of the database %s'
  [ -n "$is_admin" ] || return 0
  questions=$(sql "SELECT CONCAT('SHOW CREATE VIEW ', $(identifier table_schema), '.', $(identifier table_name), ';')
    FROM information_schema.views WHERE $(chosen table_schema)" --raw)
  gone=$(sql "SET lock_wait_timeout = 1; $questions" --force 2>&1 > /dev/null | sed -n 's/^ERROR 1449 [^:]*:[^(]*(\(.*\)).*/\1/p' | head -n 1)
  [ -z "$gone" ] || obstacle "a view needs the account $gone, which is gone" 'Make that account again.'
  if_any "/*!80000 SELECT variable_name FROM performance_schema.persisted_variables */" \
    'a dump lacks what SET PERSIST has saved: %s' "Put that in the service's command, and run RESET PERSIST."
  if_any "/*!80000 SELECT component_urn FROM mysql.component WHERE component_urn NOT LIKE '%percona_telemetry' */" 'a dump lacks the component %s'
  if_any "/*!80000 SELECT name FROM information_schema.innodb_tablespaces WHERE space_type = 'General' AND name <> 'mysql' */" \
    'a dump lacks the tablespace %s' 'Give each of its tables a file of its own, and drop it.'
}

# check_rows BYTES: a row is loaded by one statement, in which a byte may take two. No value is longer than the server's packet limit,
# so few tables have to be read. One that is locked is left to the dump, which waits for it.
check_rows() {
  searches=$(sql "SELECT CONCAT('SELECT ', QUOTE(CONCAT(MIN(table_schema), '.', MIN(table_name))), ' FROM ', $(identifier 'MIN(table_schema)'), '.',
      $(identifier 'MIN(table_name)'), ' WHERE ', GROUP_CONCAT('IFNULL(LENGTH(', $(identifier column_name), '), 0)' SEPARATOR ' + '), ' > ', $1 * 0.49, ' LIMIT 1;')
    FROM information_schema.columns WHERE $(chosen table_schema) AND data_type REGEXP 'medium(blob|text)|long|json|geom|polygon|linestring|multipoint'
      AND (table_schema, table_name) NOT IN (SELECT table_schema, table_name FROM information_schema.views WHERE $(chosen table_schema))
    GROUP BY HEX(table_schema), HEX(table_name) HAVING COUNT(*) * @@max_allowed_packet > $1 * 0.49" --raw)
  tables=$(sql "SET lock_wait_timeout = 1; $searches" --force 2>/dev/null || true)
  [ -z "$tables" ] || obstacle "a row of $(listed "$tables") is too long for the one statement that would load it" "$2"
}

check_login
# LinuxServer's image keeps its settings in the mount that a load empties.
if [ -e /defaults/custom.cnf ] && ! cmp -s /defaults/custom.cnf /config/custom.cnf; then
  obstacle "/config/custom.cnf is not the image's own, and a dump lacks it"
fi
[ -n "$is_admin" ] || check_user
if_any "SELECT CONCAT(table_schema, '.', table_name) FROM $(broken_views)" \
  'the view %s is broken, and could not be made again' 'Mend it or drop it.'
if_any "SELECT routine_name FROM information_schema.routines WHERE routine_schema = 'mysql' AND routine_name NOT LIKE '%GeometryColumn'" \
  "the routine %s is in the server's own database mysql, which is not dumped" 'Move it to another database.'
if [ -n "$is_mariadb" ]; then check_mariadb; else check_mysql; fi
if [ -n "$is_admin" ]; then check_rows 1073741824; else check_rows @@max_allowed_packet "Raise the server's max_allowed_packet."; fi
