#!/bin/sh -e
# Prints the size in bytes and the name of each database that has tables.

. ../dumps/postgres-connect.sh
connect 60
each_database '' query "SELECT pg_database_size(oid) || ' ' || datname FROM pg_database
  WHERE datname = current_database() AND NOT datistemplate AND EXISTS (
    SELECT FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace
    WHERE relkind IN ('r', 'p', 'm', 'S') AND nspname !~ '^(pg_|information_schema$)')"
