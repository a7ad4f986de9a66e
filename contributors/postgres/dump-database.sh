#!/bin/sh -e
# Prints the database $0.
# pg_dump has a database's own settings only beside its name. They are set FROM CURRENT, because a list and a word are quoted
# differently. Those that the new server refuses, or that would keep the load from finishing, are left out.

. ../dumps/postgres-connect.sh
patiently 60 is_up < /dev/null
PGDATABASE=$0
pg_dump --no-password --lock-wait-timeout=60000 --no-owner --no-privileges --no-tablespaces
sql --tuples-only --no-align <<'SQL'
SELECT format('DO %L;', format(
  'BEGIN PERFORM set_config(%1$L, %2$L, true); EXECUTE format(%3$L, current_database(), %1$L);
  EXCEPTION WHEN OTHERS THEN RAISE WARNING USING MESSAGE = SQLERRM; END',
  split_part(one, '=', 1), substr(one, strpos(one, '=') + 1), 'ALTER DATABASE %I SET %I FROM CURRENT'))
FROM pg_db_role_setting JOIN pg_database ON pg_database.oid = setdatabase, unnest(setconfig) AS one
WHERE setrole = 0 AND datname = current_database() AND one !~ '^(default_transaction_read_only|role|session_authorization)='
SQL
