#!/bin/sh -e
# Loads what postgres-dump.sh printed into a new server.
# It waits ten minutes, since on an empty folder the image first makes a database and runs the user's own scripts. The dump has all
# of that too, so it is dropped.
# The server has its superuser already. Only the first line that creates it is a statement: a later one may be someone's row.

. ./postgres-connect.sh
patiently 600 is_up < /dev/null
sql --output=/dev/null <<'SQL'
SELECT format('DROP DATABASE %I', datname) FROM pg_database WHERE datname NOT IN ('template0', 'template1') \gexec
SELECT format('DROP ROLE %I', rolname) FROM pg_roles WHERE rolname !~ '^pg_' AND rolname <> current_user \gexec
CREATE DATABASE postgres;
SQL
own=$(sql --tuples-only --no-align --command="SELECT format('CREATE ROLE %I;', current_user)" < /dev/null)
{
  while IFS= read -r line && [ "$line" != "$own" ]; do printf '%s\n' "$line"; done
  cat
} | sql --output=/dev/null
