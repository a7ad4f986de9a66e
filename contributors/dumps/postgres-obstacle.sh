#!/bin/sh -e
# Prints why no dump of the server would be whole, if there is a reason, and then what to do about it.

. ./postgres-connect.sh

in_server() {
  sql <<'SQL'
SELECT CASE WHEN datname ~ '[\n\r]'
  THEN format(E'pg_dumpall refuses the database %s, which has a line break in its name\nRename it.', to_json(datname))
  ELSE format(E'the database %s allows no connections, so pg_dumpall leaves it out\nDrop it, or run: ALTER DATABASE %1$I ALLOW_CONNECTIONS true', datname)
END
FROM pg_database WHERE datconnlimit <> -2 AND (datname ~ '[\n\r]' OR NOT datallowconn AND datname NOT IN ('template0', 'template1'))
ORDER BY datname LIMIT 1
SQL
}

# A dump has no rows of a materialized view, only the query that gets them.
in_database() {
  sql "$@" <<'SQL'
WITH RECURSIVE readers (oid) AS (
  SELECT oid FROM pg_class WHERE relkind = 'f'
  UNION SELECT ev_class FROM readers JOIN pg_depend ON (refclassid, refobjid) = ('pg_class'::regclass, readers.oid)
  JOIN pg_rewrite ON (classid, objid) = (pg_rewrite.tableoid, pg_rewrite.oid)
)
SELECT format('the materialized view %s.%s reads a foreign table, so a load would need the other server', current_database(), readers.oid::regclass)
FROM readers JOIN pg_class ON pg_class.oid = readers.oid WHERE relkind = 'm' AND relispopulated ORDER BY relname LIMIT 1
SQL
}

connect 60
reason=$(in_server)
if [ -n "$reason" ]; then printf '%s\n' "$reason"; else each_database '' in_database | sed -n 1p; fi
