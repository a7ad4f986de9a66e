#!/bin/sh
# Keeps the official mongo image's contract. Flags imply mongod, which runs as the mongodb user. On an empty folder, a temporary server
# on 127.0.0.1:27017 asks for no password, gets the root user and runs the scripts. Unlike the official one, it reads no config file.
set -eu
case $1 in -*) set -- mongod "$@" ;; esac
[ "$1" = mongod ] || exec "$@"
if [ "$(id -u)" = 0 ]; then
  chown -R mongodb /data/db /data/configdb
  exec /usr/bin/setpriv --reuid mongodb --regid mongodb --clear-groups "$0" "$@"
fi

user=${MONGO_INITDB_ROOT_USERNAME:-$(cat "${MONGO_INITDB_ROOT_USERNAME_FILE:-/dev/null}")}
password=${MONGO_INITDB_ROOT_PASSWORD:-$(cat "${MONGO_INITDB_ROOT_PASSWORD_FILE:-/dev/null}")}
[ "${user:+set}" = "${password:+set}" ] || { echo "error: a root user needs both a name and a password" >&2; exit 1; }
shell=$(command -v mongo || command -v mongosh)
scripts=$(find /docker-entrypoint-initdb.d -name '*.sh' -o -name '*.js' | sort)

quoted() { printf '"%s"' "$(printf %s "$1" | sed 's/["\\]/\\&/g')"; }

first_run() {
  is_skipped=
  for word; do
    shift
    if [ -n "$is_skipped" ]; then is_skipped=; continue; fi
    case ${user:+root}:$word in
      *:--auth | *:--bind_ip_all | *:--port=* | *:--bind_ip=* | *:--keyFile=* | root:--replSet=*) ;;
      *:--port | *:--bind_ip | *:--keyFile | root:--replSet) is_skipped=yes ;;
      *) set -- "$@" "$word" ;;
    esac
  done
  set -- "$@" --bind_ip 127.0.0.1 --port 27017 --logpath /tmp/first-run.log --pidfilepath /tmp/docker-entrypoint-temp-mongod.pid
  "$@" --fork
  if [ -n "$user" ]; then
    printf 'db.createUser({ user: %s, pwd: %s, roles: ["root"] })\n' "$(quoted "$user")" "$(quoted "$password")" | "$shell" --quiet admin
  fi
  export MONGO_INITDB_DATABASE="${MONGO_INITDB_DATABASE:-test}"
  for script in $scripts; do
    # shellcheck disable=SC1090 # It is the user's.
    case $script in *.sh) . "$script" ;; *) "$shell" --quiet "$MONGO_INITDB_DATABASE" "$script" ;; esac
  done
  "$@" --shutdown
  rm -f /tmp/docker-entrypoint-temp-mongod.pid
}

[ -e /data/db/WiredTiger ] || [ -z "$user$scripts" ] || first_run "$@"
case "$* " in *" --auth "*) ;; *) [ -z "$user" ] || set -- "$@" --auth ;; esac
case $* in *--bind_ip*) ;; *) set -- "$@" --bind_ip_all ;; esac
exec "$@"
