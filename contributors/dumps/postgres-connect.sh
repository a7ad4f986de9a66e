# shellcheck shell=sh
# Defines how to reach the server of the official postgres image as its superuser. Call `connect SECONDS` before the rest.

. ./setting.sh
. ./patiently.sh
PGUSER=$(setting POSTGRES_USER); PGPASSWORD=$(setting POSTGRES_PASSWORD); given_folder=${PGHOST:-}
export PGUSER="${PGUSER:-postgres}" PGPASSWORD PGHOST=/var/run/postgresql PGPORT PGDATABASE PGOPTIONS='' PGCONNECT_TIMEOUT=10
unset PGHOSTADDR PGSERVICE PGCLIENTENCODING

client() { psql --no-psqlrc --no-password --quiet --set=ON_ERROR_STOP=1 --set=VERBOSITY=terse "$@"; }
sql() { PGOPTIONS="$PGOPTIONS -c search_path=pg_catalog" client --tuples-only --no-align "$@"; }
query() { statement=$1; shift; sql --command="$statement" "$@" < /dev/null; }

# The temporary server of a first run is told to listen on no address. Either of the two databases may be missing.
answers() {
  for PGDATABASE in postgres template1; do
    state=$(PGOPTIONS='-c statement_timeout=0' query "SELECT setting <> '' OR source <> 'command line' FROM pg_settings WHERE name = 'listen_addresses'") || continue
    [ "$state" != t ] || return 0
    echo 'The server is still setting up its first database.' >&2
    break
  done
  return 1
}

# The port may be set in any way, and the socket's name tells it. A second container has only the socket that is on a volume, and a
# volume may also have the socket of a server that is gone.
is_up() {
  has_socket=
  for folder in /var/run/postgresql /var/lib/postgresql/data /var/lib/postgresql "$given_folder"; do
    for socket in "$folder"/.s.PGSQL.*[0-9]; do
      [ -S "$socket" ] || continue
      has_socket=yes PGHOST=$folder PGPORT=${socket##*.}
      ! answers || return 0
    done
  done
  [ -z "$has_socket" ] && answers
}

# What is set for a role, a database or the server must not get in the way. A server refuses the settings of later versions.
connect() {
  patiently "$1" is_up
  PGOPTIONS='-c role=none -c statement_timeout=0 -c default_transaction_read_only=off -c standard_conforming_strings=on'
  PGOPTIONS="$PGOPTIONS $(query "SELECT string_agg(format('-c %s=0', name), ' ') FROM pg_settings
    WHERE name IN ('lock_timeout', 'idle_in_transaction_session_timeout', 'idle_session_timeout', 'transaction_timeout')
      OR name = 'event_triggers' AND current_setting('is_superuser')::boolean")"
}

# each_database NAME COMMAND...: runs a command for the named database, or else for each one in the order of pg_dumpall. A URL is one
# word, whatever the name has in it.
each_database() {
  if [ -n "$1" ]; then (PGDATABASE=$1; shift; "$@"); return; fi
  shift
  urls=$(query "SELECT 'postgresql:///' || regexp_replace(encode(convert_to(datname, getdatabaseencoding()), 'hex'), '..', '%\\&', 'g')
    FROM pg_database WHERE datallowconn AND datconnlimit <> -2 AND datname <> 'template0' ORDER BY datname <> 'template1', datname") || return
  for url in $urls; do "$@" --dbname="$url" || return; done
}
