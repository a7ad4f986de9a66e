# shellcheck shell=sh
# Defines sql and is_up for the official postgres image. The port may be set in any way, and the socket's name tells it.
# The temporary server of a first run listens on no address.

. ./setting.sh
. ./patiently.sh
PGUSER=$(setting POSTGRES_USER); PGPASSWORD=$(setting POSTGRES_PASSWORD)
export PGUSER="${PGUSER:-postgres}" PGPASSWORD PGHOST=/var/run/postgresql PGPORT PGDATABASE=template1
sql() { psql --no-psqlrc --no-password --quiet --set=ON_ERROR_STOP=1 --set=VERBOSITY=terse "$@"; }
is_up() {
  for socket in "$PGHOST"/.s.PGSQL.*[0-9]; do [ ! -S "$socket" ] || PGPORT=${socket##*.}; done
  [ -n "$(sql --tuples-only --no-align --command='SHOW listen_addresses')" ]
}
