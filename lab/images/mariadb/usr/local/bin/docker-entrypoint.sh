#!/bin/sh
# Keeps the official mariadb image's contract: its variables under both prefixes, the mysql user, a first run that passes through
# a temporary server with no network, and an account for the health check whose password is made up and kept beside the data.
set -eu
case $1 in -*) set -- mariadbd "$@" ;; esac
[ "$1" = mariadbd ] || exec "$@"
data=/var/lib/mysql
if [ -n "${MARIADB_ROOT_PASSWORD_FILE:-}" ]; then
  MARIADB_ROOT_PASSWORD=$(cat "$MARIADB_ROOT_PASSWORD_FILE")
  export MARIADB_ROOT_PASSWORD
  unset MARIADB_ROOT_PASSWORD_FILE
fi
if [ "$(id -u)" = 0 ]; then
  chown -R mysql: $data
  exec /usr/bin/setpriv --reuid mysql --regid mysql --clear-groups "$0" "$@"
fi

variable() { printenv "MARIADB_$1" || printenv "MYSQL_$1" || true; }
quoted() { printf %s "$1" | sed "s/[\\\\']/\\\\&/g; s/.*/'&'/"; }
random() { head -c 12 /dev/urandom | md5sum | cut -c 1-24; }

first_run() {
  root=$(variable ROOT_PASSWORD) database=$(variable DATABASE) user=$(variable USER) check=$(random)
  [ -z "$(variable RANDOM_ROOT_PASSWORD)" ] || root=$(random)
  [ -n "$root" ] || { echo "error: an empty database needs MARIADB_ROOT_PASSWORD" >&2; exit 1; }
  (shift; mariadb-install-db --datadir=$data --auth-root-authentication-method=normal --skip-test-db --skip-name-resolve "$@" > /dev/null)
  "$@" --datadir=$data --skip-networking &
  until mariadb --user=root --execute='SELECT 1' > /dev/null 2>&1; do kill -0 $!; sleep 0.2; done
  {
    echo "CREATE USER healthcheck@localhost IDENTIFIED BY '$check'; SET PASSWORD FOR root@localhost = PASSWORD($(quoted "$root"));"
    [ -z "$database" ] || echo "CREATE DATABASE \`$database\`;"
    [ -z "$user" ] || printf '%s\n' "CREATE USER '$user'@'%' IDENTIFIED BY $(quoted "$(variable PASSWORD)"); GRANT ALL ON \`$database\`.* TO '$user'@'%';"
  } | mariadb --user=root
  printf '[client]\nuser=healthcheck\npassword=%s\n' "$check" > $data/.my-healthcheck.cnf
  for script in /docker-entrypoint-initdb.d/*.sql; do
    [ ! -f "$script" ] || MYSQL_PWD=$root mariadb --user=root "$database" < "$script"
  done
  kill $!
  wait $!
}

[ -d $data/mysql ] || first_run "$@"
exec "$@" --datadir=$data
