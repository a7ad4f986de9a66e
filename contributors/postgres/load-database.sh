#!/bin/sh -e
# Replaces the database $0 with what dump-database.sh printed.
# Extensions need a superuser, and all must end up the role's. So a superuser of its own loads the dump, and hands over what it made.

. ../dumps/postgres-connect.sh
patiently 60 is_up < /dev/null
loader=homeport_load_$(printf %s "$0" | md5sum | cut -c 1-16)
sql --output=/dev/null --set=name="$0" --set=loader="$loader" <<'SQL'
SELECT format('ALTER DATABASE %I ALLOW_CONNECTIONS false', datname) FROM pg_database WHERE datname = :'name' \gexec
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
SQL
