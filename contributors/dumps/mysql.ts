import type { BackupMethod } from "homeport";
import { PATIENTLY, SETTING, script, WAIT_TO_DUMP, WAIT_TO_LOAD } from "./shell.ts";

/**
 * Where root's password is random or a hash, the image's one user stands in. `mariadb()` names an account that needs none.
 * The temporary server of a first run has no network.
 */
export const CONNECT = `client=$(command -v mariadb || command -v mysql); dumper=$(command -v mariadb-dump || command -v mysqldump)
user=root; is_admin=yes; MYSQL_PWD=$(setting MARIADB_ROOT_PASSWORD MYSQL_ROOT_PASSWORD)
if [ -n "$(setting MARIADB_RANDOM_ROOT_PASSWORD MYSQL_RANDOM_ROOT_PASSWORD MARIADB_ROOT_PASSWORD_HASH)" ]; then
  user=$(setting MARIADB_USER MYSQL_USER); MYSQL_PWD=$(setting MARIADB_PASSWORD MYSQL_PASSWORD)
  is_admin=
fi
[ -z "$HOMEPORT_ADMIN" ] || { user=$HOMEPORT_ADMIN; MYSQL_PWD=; is_admin=yes; }
export MYSQL_PWD; unset MYSQL_HOST MARIADB_HOST
sql() { "$client" --user="$user" --default-character-set=utf8mb4 --batch --raw --skip-column-names "$@"; }
is_up() { [ "$(sql --execute='SELECT @@skip_networking')" = 0 ]; }
dump() {
  gtid=; "$dumper" --help | grep -q set-gtid-purged && gtid=--set-gtid-purged=OFF
  "$dumper" --user="$user" --default-character-set=utf8mb4 --single-transaction --routines --events --hex-blob --no-tablespaces $gtid "$@"
}
databases() {
  sql --execute="SELECT $1 FROM information_schema.schemata
    WHERE schema_name NOT IN ('mysql', 'sys', 'information_schema', 'performance_schema')"
}`;

/**
 * The server's own tables stay out: they belong to its version, and hold the password that the image makes up for its health check.
 * So the user's accounts are written as statements. MariaDB's roles are accounts with no host.
 */
const DUMP = `accounts() {
  [ -n "$is_admin" ] || return 0
  statements=$(sql --execute="SELECT $1 FROM (
    SELECT IF(host = '', QUOTE(user), CONCAT(QUOTE(user), '@', QUOTE(host))) AS account, host = '' AS is_role FROM mysql.user
    WHERE user NOT IN ('root', '$user', 'mysql', 'healthcheck', 'PUBLIC', '') AND user NOT LIKE 'mysql.%' AND user NOT LIKE 'mariadb.%'
  ) AS accounts")
  [ -z "$statements" ] || { answers=$(printf '/*!80017 SET print_identified_with_as_hex = ON */;\\n%s\\n' "$statements" | sql); printf '%s\\n' "$answers" | sed 's/$/;/'; }
}
echo 'SET NAMES utf8mb4;'
accounts "CONCAT('SELECT ', QUOTE(CONCAT(IF(is_role, 'CREATE ROLE IF NOT EXISTS ', 'DROP USER IF EXISTS '), account)), ';')"
accounts "IF(is_role, 'DO 0;', CONCAT('SHOW CREATE USER ', account, ';'))"
names=$(databases schema_name)
set --; set -f; IFS='
'
for name in $names; do set -- "$@" "$name"; done
unset IFS
[ $# = 0 ] || dump --databases -- "$@"
accounts "CONCAT('SHOW GRANTS FOR ', account, ';')"`;

/** The image has made a database, and has run the user's scripts. The dump has all of that too. */
const LOAD = `drops=$(databases "CONCAT('DROP DATABASE ', CHAR(96), REPLACE(schema_name, CHAR(96), CHAR(96, 96)), CHAR(96), ';')" < /dev/null)
{ printf 'SET foreign_key_checks = 0;\\n%s\\n' "$drops"; cat; } | sql --max-allowed-packet=1G > /dev/null`;

/** How to back up a plain service that runs the official `mariadb` or `mysql` image: `s.backup("/var/lib/mysql", mysqlDump())`. */
export function mysqlDump(): BackupMethod {
  const start = [SETTING, PATIENTLY, CONNECT];
  return {
    dump: script(...start, `patiently ${WAIT_TO_DUMP} is_up`, DUMP),
    load: script(...start, `patiently ${WAIT_TO_LOAD} is_up < /dev/null`, LOAD),
  };
}
