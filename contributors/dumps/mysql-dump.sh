#!/bin/sh -e
# Prints all of the user's databases and accounts. It waits a minute, since after a reboot the server may have to recover first.
# The server's own tables stay out: they belong to its version, and hold the password that the image makes up for its health check.
# So the accounts are written as statements. MariaDB's roles are accounts with no host.

. ./mysql-dumper.sh
patiently 60 is_up
accounts() {
  [ -n "$is_admin" ] || return 0
  statements=$(sql --execute="SELECT $1 FROM (
    SELECT IF(host = '', QUOTE(user), CONCAT(QUOTE(user), '@', QUOTE(host))) AS account, host = '' AS is_role FROM mysql.user
    WHERE user NOT IN ('root', '$user', 'mysql', 'healthcheck', 'PUBLIC', '') AND user NOT LIKE 'mysql.%' AND user NOT LIKE 'mariadb.%'
  ) AS accounts")
  [ -z "$statements" ] || { answers=$(printf '/*!80017 SET print_identified_with_as_hex = ON */;\n%s\n' "$statements" | sql); printf '%s\n' "$answers" | sed 's/$/;/'; }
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
accounts "CONCAT('SHOW GRANTS FOR ', account, ';')"
