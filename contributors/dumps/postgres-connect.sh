# shellcheck shell=sh
# Defines sql and is_up for the official postgres image. The port may be set in any way, and the socket's name tells it.
# A second container has only the socket that is on a volume, and a volume may also have the socket of a server that is gone.
# The temporary server of a first run listens on no address.

. ./setting.sh
. ./patiently.sh
PGUSER=$(setting POSTGRES_USER); PGPASSWORD=$(setting POSTGRES_PASSWORD)
export PGUSER="${PGUSER:-postgres}" PGPASSWORD PGHOST=/var/run/postgresql PGPORT PGDATABASE=template1
sql() { psql --no-psqlrc --no-password --quiet --set=ON_ERROR_STOP=1 --set=VERBOSITY=terse "$@"; }
answers() { [ -n "$(sql --tuples-only --no-align --command='SHOW listen_addresses')" ]; }
is_up() {
  for folder in /var/run/postgresql /var/lib/postgresql/data /var/lib/postgresql; do
    for socket in "$folder"/.s.PGSQL.*[0-9]; do
      [ -S "$socket" ] || continue
      PGHOST=$folder PGPORT=${socket##*.}
      ! answers 2> /dev/null || return 0
    done
  done
  answers
}
