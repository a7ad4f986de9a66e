#!/bin/sh
# Keeps the official postgres image's contract: variables and their _FILE forms, the postgres user, and a first run
# that passes through a temporary server on the socket alone.
set -eu
case $1 in -*) set -- postgres "$@" ;; esac
[ "$1" = postgres ] || exec "$@"

for name in POSTGRES_PASSWORD POSTGRES_USER POSTGRES_DB POSTGRES_INITDB_ARGS; do
  file=$(printenv "${name}_FILE") || continue
  if printenv "$name" >/dev/null; then echo "error: set $name or ${name}_FILE, not both" >&2; exit 1; fi
  value=$(cat "$file")
  export "$name=$value"
  unset "${name}_FILE"
done
user=${POSTGRES_USER:-postgres}

if [ "$(id -u)" = 0 ]; then
  mkdir -p "$PGDATA"
  chown -R postgres "$PGDATA"
  exec /usr/bin/setpriv --reuid postgres --regid postgres --init-groups "$0" "$@"
fi
chmod 700 "$PGDATA"

first_run() {
  method=${POSTGRES_HOST_AUTH_METHOD:-scram-sha-256}
  if [ -z "${POSTGRES_PASSWORD:-}" ] && [ "$method" != trust ]; then
    echo "error: an empty database needs POSTGRES_PASSWORD" >&2
    exit 1
  fi
  (umask 077; printf '%s\n' "${POSTGRES_PASSWORD:-}" >/tmp/first-password)
  eval "initdb --username=\"\$user\" --pwfile=/tmp/first-password ${POSTGRES_INITDB_ARGS:-}"
  rm /tmp/first-password
  echo "host all all all $method" >>"$PGDATA/pg_hba.conf"

  "$@" -c listen_addresses= &
  until pg_isready --quiet; do kill -0 $!; sleep 0.1; done
  database=${POSTGRES_DB:-$user}
  [ "$database" = postgres ] || createdb --username "$user" -- "$database"
  for script in /docker-entrypoint-initdb.d/*; do
    case $script in
      *.sh) sh "$script" ;;
      *.sql) psql -v ON_ERROR_STOP=1 --username "$user" --dbname "$database" --file "$script" ;;
    esac
  done
  kill -INT $!
  wait $!
}

[ -s "$PGDATA/PG_VERSION" ] || first_run "$@"
exec "$@"
