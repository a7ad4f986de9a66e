#!/bin/sh
# Keeps the official mysql image's contract: its variables and their _FILE forms, the mysql user, root at localhost and at
# MYSQL_ROOT_HOST, and a first run that passes through a temporary server with no network.
set -eu
case $1 in -*) set -- mysqld "$@" ;; esac
[ "$1" = mysqld ] || exec "$@"
data=/var/lib/mysql
if [ "$(id -u)" = 0 ]; then
  chown -R mysql: $data
  exec /usr/bin/setpriv --reuid mysql --regid mysql --clear-groups "$0" "$@"
fi

variable() { printenv "MYSQL_$1" || { file=$(printenv "MYSQL_$1_FILE") && cat "$file"; } || true; }

first_run() {
  root=$(variable ROOT_PASSWORD) host=$(variable ROOT_HOST) database=$(variable DATABASE) user=$(variable USER)
  [ -z "${MYSQL_RANDOM_ROOT_PASSWORD:-}" ] || root=$(head -c 24 /dev/urandom | base64)
  [ -n "$root${MYSQL_ALLOW_EMPTY_PASSWORD:-}" ] || { echo "error: an empty database needs MYSQL_ROOT_PASSWORD" >&2; exit 1; }
  "$@" --initialize-insecure
  "$@" --daemonize --skip-networking
  {
    echo "ALTER USER root@localhost IDENTIFIED BY '$root';"
    [ "$host" = localhost ] || echo "CREATE USER root@'${host:-%}' IDENTIFIED BY '$root'; GRANT ALL ON *.* TO root@'${host:-%}' WITH GRANT OPTION;"
    [ -z "$database" ] || echo "CREATE DATABASE \`$database\`;"
    [ -z "$user" ] || echo "CREATE USER '$user'@'%' IDENTIFIED BY '$(variable PASSWORD)';"
    [ -z "$user" ] || [ -z "$database" ] || printf 'GRANT ALL ON \140%s\140.* TO \047%s\047;\n' "$(echo "$database" | sed 's/_/\\_/g')" "$user"
  } | mysql --user=root
  for script in /docker-entrypoint-initdb.d/*.sql; do
    [ ! -f "$script" ] || MYSQL_PWD=$root mysql --user=root --comments ${database:+"--database=$database"} < "$script"
  done
  MYSQL_PWD=$root mysqladmin --user=root shutdown
}

[ -d $data/mysql ] || first_run "$@"
exec "$@"
