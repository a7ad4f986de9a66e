#!/bin/sh -e
# Prints the size in bytes and the name of each database that has tables.

. ../dumps/postgres-connect.sh
patiently 60 is_up < /dev/null
names=$(sql --tuples-only --no-align --command="SELECT datname FROM pg_database WHERE datallowconn AND NOT datistemplate")
printf '%s\n' "$names" | while IFS= read -r name; do
  PGDATABASE=$name sql --tuples-only --no-align --command="SELECT pg_database_size(current_database()) || ' ' || current_database()
    WHERE EXISTS (SELECT FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace
      WHERE relkind IN ('r', 'p', 'm', 'S') AND nspname !~ '^(pg_|information_schema$)')"
done
