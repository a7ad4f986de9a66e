#!/bin/sh -e
# Replaces the database $1, or else all that a new server has, with what postgres-dump.sh printed. A dump without its first and last
# lines is one of an earlier release, and loads too. No input at all leaves the database $1 empty, as an undo needs.
# It waits ten minutes for a new server, since on an empty folder the image first makes a database and runs the user's own scripts.

. ./postgres-connect.sh
. ./postgres-locale.sh
. ./postgres-adapt.sh

step() { sql --output=/dev/null --set=name="$name" --set=loader="$loader" --set=facts="$facts" "$@"; }

# A subscription keeps its database from being dropped. Without a slot, it goes with no word to the publisher.
drop_subscriptions() {
  [ "$version" -lt 100000 ] || step "$@" <<'SQL'
SELECT format('ALTER SUBSCRIPTION %I DISABLE', subname), format('ALTER SUBSCRIPTION %I SET (slot_name = NONE)', subname),
  format('DROP SUBSCRIPTION %I', subname)
FROM pg_subscription JOIN pg_database ON pg_database.oid = subdbid WHERE datname = current_database() \gexec
SQL
}

# drop_databases CONDITION
drop_databases() {
  step <<SQL
SELECT CASE WHEN datconnlimit <> -2 THEN format('ALTER DATABASE %I IS_TEMPLATE false ALLOW_CONNECTIONS false', datname) END,
  format('SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datid = %s', oid), format('DROP DATABASE %I', datname)
FROM pg_database WHERE $1 \gexec
SQL
}

# The dump has all that the image's first start made. It also drops postgres and template1, so it starts in a third database.
empty_server() {
  each_database '' drop_subscriptions
  drop_databases "datname = :'loader'"
  query "CREATE DATABASE $loader TEMPLATE template0"
  PGDATABASE=$loader
  drop_databases "datname NOT IN ('template0', :'loader')"
  step <<'SQL'
SELECT format('DROP TABLESPACE %I', spcname) FROM pg_tablespace WHERE spcname !~ '^pg_' \gexec
SELECT format('DROP OWNED BY %I', rolname), format('DROP ROLE %I', rolname) FROM pg_roles
WHERE rolname !~ '^pg_' AND rolname <> current_user AND oid <> 10 ORDER BY oid DESC \gexec
ALTER ROLE CURRENT_USER RESET ALL;
ALTER ROLE ALL RESET ALL;
CREATE DATABASE template1 TEMPLATE template0 IS_TEMPLATE true;
REVOKE TEMPORARY ON DATABASE template1 FROM PUBLIC;
CREATE DATABASE postgres TEMPLATE template0;
SQL
}

# The locale is the one that database() was given, or else the dump's, or else the one that the database has. The new database is
# made first, so that the old one stays if the server does not have that locale.
empty_database() {
  drop_databases "datname = :'loader'"
  step <<SQL || { echo "If the server lacks the dump's locale, give database() the option locale." >&2; exit 1; }
SELECT format('CREATE DATABASE %I OWNER %I TEMPLATE template0 %s', :'loader', :'name', string_agg(format('%I %L', key, value), ' '))
FROM json_each_text(coalesce(
  (SELECT substring(shobj_description(oid, 'pg_authid') FROM '^homeport: (.*)')::json FROM pg_roles WHERE rolname = :'name'),
  :'facts'::json -> 'locale',
  (SELECT locale FROM ($locales) AS locales WHERE datname = :'name')))
WHERE (key, value) <> ('locale_provider', 'libc') OR $version >= 150000 \gexec
REVOKE ALL ON DATABASE :"loader" FROM PUBLIC;
SQL
  is_open=$(echo "SELECT datallowconn AND datconnlimit <> -2 FROM pg_database WHERE datname = :'name'" | sql --set=name="$name")
  [ "$is_open" != t ] || each_database "$name" drop_subscriptions
  drop_databases "datname = :'name'"
  step <<'SQL'
ALTER DATABASE :"loader" RENAME TO :"name";
DROP ROLE IF EXISTS :"loader";
CREATE ROLE :"loader" SUPERUSER NOLOGIN;
SELECT format('CREATE ROLE %I', role) FROM json_array_elements_text(:'facts'::json -> 'roles') AS role
WHERE role NOT IN (SELECT rolname FROM pg_roles) \gexec
SQL
}

# The role takes the place of the source's owner, and gets all that does not need a superuser to own it. Large objects go one by one,
# since one transaction has too few locks for many. A replica's session fires no event trigger.
hand_over() {
  PGOPTIONS="$PGOPTIONS -c session_replication_role=replica"
  step <<'SQL'
SELECT coalesce(nullif(:'facts'::json ->> 'owner', :'name'), '') AS owner \gset
SELECT format('ALTER POLICY %I ON %I.%I TO %s', policyname, schemaname, tablename,
  (SELECT string_agg(DISTINCT quote_ident(role), ', ') FROM unnest(array_replace(roles, :'owner', :'name')) AS role))
FROM pg_policies WHERE :'owner' = ANY (roles) \gexec
SELECT format('CREATE USER MAPPING IF NOT EXISTS FOR %I SERVER %I %s', :'name', srvname,
  (SELECT 'OPTIONS (' || string_agg(format('%I %L', option_name, option_value), ', ') || ')' FROM pg_options_to_table(umoptions)))
FROM pg_user_mappings WHERE usename = :'owner' \gexec
SELECT format('ALTER EVENT TRIGGER %I OWNER TO CURRENT_USER', evtname) FROM pg_event_trigger \gexec
SELECT format('ALTER FOREIGN DATA WRAPPER %I OWNER TO CURRENT_USER', fdwname) FROM pg_foreign_data_wrapper \gexec
SELECT DISTINCT format('GRANT USAGE ON FOREIGN DATA WRAPPER %I TO %I', fdwname, :'name')
FROM pg_foreign_data_wrapper JOIN pg_foreign_server ON srvfdw = pg_foreign_data_wrapper.oid \gexec
SELECT format('ALTER LARGE OBJECT %s OWNER TO %I', oid, :'name') FROM pg_largeobject_metadata \gexec
SQL
  [ "$version" -lt 100000 ] || step <<'SQL'
SELECT format('ALTER PUBLICATION %I OWNER TO CURRENT_USER', pubname) FROM pg_publication
WHERE puballtables OR oid IN (SELECT refobjid FROM pg_depend WHERE classid = to_regclass('pg_publication_namespace')) \gexec
SELECT format('ALTER SUBSCRIPTION %I OWNER TO CURRENT_USER', subname) FROM pg_subscription WHERE pg_get_userbyid(subowner) = :'loader' \gexec
SQL
  step <<'SQL'
SET synchronous_commit = local;
REASSIGN OWNED BY :"loader" TO :"name";
DROP OWNED BY :"loader";
DROP ROLE :"loader";
SQL
}

# A pipeline has the status of its last command only, so that of adapt comes by another way.
load() {
  OWN_ROLE=$(query 'SELECT quote_ident(current_user)')
  TIMESCALEDB=$(echo "SELECT :'facts'::json ->> 'timescaledb'" | sql --set=facts="$facts")
  CAN_RESTRICT=$(if query '\restrict probe' 2> /dev/null; then echo yes; fi)
  CAN_BRANCH=$([ "$version" -lt 110000 ] || echo yes)
  export LAST_LINE OWN_ROLE TIMESCALEDB CAN_RESTRICT CAN_BRANCH
  status=$({ { adapt || echo 'cut off' >&3; } | PGOPTIONS="$PGOPTIONS $1" client --output=/dev/null >&2; } 3>&1)
  [ -z "$status" ] || { echo 'The dump is cut off: its last line is missing.' >&2; exit 1; }
}

name=$1 loader=homeport_load_$(printf %s "$1" | md5sum | cut -c 1-16)
if [ -n "$name" ]; then kind=database patience=60; else kind='database cluster' patience=600; fi
is_empty=
IFS= read -r first || [ -n "$first" ] || is_empty=yes
case $first in
  '-- homeport: {"format" : 2,'*) facts=${first#*: } LAST_LINE='-- homeport: end of dump' ;;
  '-- homeport: '*) echo 'A newer homeport made this dump. Upgrade homeport.' >&2; exit 1 ;;
  --*) facts='{}' LAST_LINE="-- PostgreSQL $kind dump complete" ;;
  *)
    if [ -z "$is_empty" ] || [ -z "$name" ]; then echo 'This is not a dump of Postgres in plain SQL.' >&2; exit 1; fi
    facts='{"locale": {}}'
    ;;
esac

connect "$patience"
version=$(query 'SHOW server_version_num')
# A load need not wait for the disk before its last step.
PGOPTIONS="$PGOPTIONS -c synchronous_commit=off -c client_min_messages=warning"
if [ -n "$name" ]; then
  empty_database
  PGDATABASE=$name
  [ -n "$is_empty" ] || load "-c role=$loader"
  hand_over
else
  empty_server
  load ''
  PGDATABASE=postgres
  drop_databases "datname = :'loader'"
  query 'CHECKPOINT'
  query 'SELECT pg_reload_conf()' > /dev/null
fi
