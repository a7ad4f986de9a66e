# shellcheck shell=sh
# Defines sql, is_up and databases for the official mariadb and mysql images.
# Where root's password is random or a hash, the image's one user stands in. mariadb() names an account that needs none.
# The temporary server of a first run has no network.
# shellcheck disable=SC2034 # is_admin is for mysql-dump.sh.

. ./setting.sh
. ./patiently.sh
client=$(command -v mariadb || command -v mysql)
user=root; is_admin=yes; MYSQL_PWD=$(setting MARIADB_ROOT_PASSWORD MYSQL_ROOT_PASSWORD)
if [ -n "$(setting MARIADB_RANDOM_ROOT_PASSWORD MYSQL_RANDOM_ROOT_PASSWORD MARIADB_ROOT_PASSWORD_HASH)" ]; then
  user=$(setting MARIADB_USER MYSQL_USER); MYSQL_PWD=$(setting MARIADB_PASSWORD MYSQL_PASSWORD)
  is_admin=
fi
[ -z "$HOMEPORT_ADMIN" ] || { user=$HOMEPORT_ADMIN; MYSQL_PWD=; is_admin=yes; }
export MYSQL_PWD; unset MYSQL_HOST MARIADB_HOST
sql() { "$client" --user="$user" --default-character-set=utf8mb4 --batch --raw --skip-column-names "$@"; }
is_up() { [ "$(sql --execute='SELECT @@skip_networking')" = 0 ]; }
databases() {
  sql --execute="SELECT $1 FROM information_schema.schemata
    WHERE schema_name NOT IN ('mysql', 'sys', 'information_schema', 'performance_schema')"
}
