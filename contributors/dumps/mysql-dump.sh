#!/bin/sh -e
# Prints the database $1, or without that the whole server. It waits a minute, since after a reboot the server may have to recover first.
# The first line has the format's version and says what follows. The last one shows that nothing is cut off.

. ./mysql-catalog.sh
. ./mysql-server.sh
dumper=$(command -v mariadb-dump || command -v mysqldump)
has_option() { "$dumper" --help | grep -q -e "--$1"; }

# MariaDB's dumper has no limit on its wait for a locked table, and the server's own is a day. So a second client looks every two
# seconds for a dumper's statement that has waited a minute, says so, and ends its session. The statements are known by their form.
# The watcher of another dump may be the one that ends it, so each speaks a little before the minute is over.
END_LONG_WAIT="DO SLEEP(2);
SET @id = (SELECT id FROM information_schema.processlist
  WHERE user = SUBSTRING_INDEX(USER(), '@', 1) AND host = 'localhost' AND state REGEXP '^Waiting for (table|.* lock)' AND time >= 50
  AND LOWER(info) REGEXP '^(select /[*]!40001 |select .*information_schema|show |lock tables (mysql[.]|.* read /[*]!32311))' ORDER BY id LIMIT 1);
SELECT CONCAT('A table has been locked for a minute, so the dump is given up. It waited to run: ', info)
  FROM information_schema.processlist WHERE id = @id AND NOT id <=> @reported;
SET @reported = @id, @id = (SELECT id FROM information_schema.processlist WHERE id = @id AND time >= 60);
SET @statement = IFNULL(CONCAT('KILL ', @id), 'DO 0'); PREPARE statement FROM @statement; EXECUTE statement;"

# start_watcher [STATEMENTS]: that client has no HOMEPORT_TASK, or its work would pass for the progress of a dump that hangs.
# It ends by itself some minutes after this script is killed.
start_watcher() {
  # shellcheck disable=SC2016 # The arguments are the inner shell's.
  HOMEPORT_TASK='' sh -c 'printf "%s\n" "$1"; while kill -0 "$3" && printf "%s\n" "$2"; do :; done' sh "$1" "$END_LONG_WAIT" "$$" 2>/dev/null |
    HOMEPORT_TASK='' "$client" --user="$user" --default-character-set=utf8mb4 --init-command="SET sql_mode = '', lock_wait_timeout = 60" \
      --batch --unbuffered --skip-column-names >&2 &
  watcher=$!
  trap '{ kill "$watcher" || true; wait; } 2>/dev/null' EXIT
}

# A transaction does not hold MyISAM and Aria tables still, so the watcher keeps writers out of them until the dump ends.
# Only an administrator can do that. For another account, the dumper locks all tables. Two such dumps of one server take turns.
hold_tables_still() {
  tables=$(sql "SELECT IFNULL(GROUP_CONCAT($(identifier table_schema), '.', $(identifier table_name)), '') FROM information_schema.tables
    WHERE $(chosen table_schema) AND engine IN ('MyISAM', 'Aria') AND table_type <> 'SEQUENCE'" --raw)
  if [ -z "$tables" ] || [ -z "$is_admin" ]; then
    [ -z "$tables" ] || consistency=--lock-tables
    start_watcher
    return
  fi
  signal=$(sql 'SELECT QUOTE(UUID())')
  start_watcher "DO GET_LOCK('homeport dump', 3000); FLUSH TABLES $tables WITH READ LOCK; DO GET_LOCK($signal, 0);"
  until [ "$(sql "SELECT IS_FREE_LOCK($signal)")" = 0 ]; do
    kill -0 "$watcher" 2>/dev/null || { printf 'The dump is given up, since it could not lock these tables: %s\n' "$tables" >&2; exit 1; }
    sleep 0.2
  done
}

# Under the locks that a dump would take for its load, a table cannot use a sequence.
run_dumper() {
  ! has_option set-gtid-purged || set -- --set-gtid-purged=OFF "$@"
  "$dumper" --user="$user" --default-character-set=utf8mb4 --max-allowed-packet=1G --hex-blob --no-tablespaces --skip-add-locks \
    "$consistency" "$@"
}

# with_rows SQL COMMAND...: runs the command with each row of the answer as a further argument.
with_rows() {
  rows=$(sql "$1"); shift
  set -f; IFS='
'
  for row in $rows; do row=$(printf '%b.' "$row"); set -- "$@" "${row%.}"; done
  set +f; unset IFS
  "$@"
}

dump_databases() {
  ! has_option dump-history || set -- --dump-history "$@"
  if [ -n "$database" ]; then
    statements "SELECT CONCAT('ALTER DATABASE COLLATE ', default_collation_name) FROM information_schema.schemata WHERE $(chosen schema_name)"
    run_dumper --routines --events "$@" -- "$database"
  elif [ "$(sql "SELECT COUNT(*) FROM information_schema.schemata WHERE $(chosen schema_name)")" != 0 ]; then
    with_rows "SELECT schema_name FROM information_schema.schemata WHERE $(chosen schema_name)" run_dumper --routines --events "$@" --databases --
  fi
}

log_in 60
assert_sees_all
has_accounts=; [ -n "$database" ] || has_accounts=$is_admin
consistency=--single-transaction
hold_tables_still

echo "-- homeport dump, format 2${has_accounts:+, with accounts}, with time until $(end_of_time)"
echo "SET NAMES utf8mb4, sql_mode = '';"
[ -z "$has_accounts" ] || { print_extensions; print_time_zones; print_accounts; }
sql "SELECT CONCAT('-- This view is broken, and is left out: ', table_schema, '.', table_name, ' AS ', view_definition) FROM $(broken_views)"
with_rows "SELECT CONCAT('--ignore-table=', table_schema, '.', table_name) FROM $(broken_views)" dump_databases
[ -z "$has_accounts" ] || print_grants
echo "SET @homeport_dump = 'whole';"
