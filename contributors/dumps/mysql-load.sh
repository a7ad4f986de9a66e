#!/bin/sh -e
# Replaces the database $1, or without that all that the server has, by what mysql-dump.sh printed. Dumps from before format 2 load too.
# It waits ten minutes, since on an empty folder the image first makes a database and runs the user's own scripts. The dump has all
# of that too, so it is dropped.

. ./mysql-catalog.sh

# relax VARIABLE VALUE: sets one of the server's variables, if it has that, until the load ends.
relax() {
  old=$(sql "SHOW GLOBAL VARIABLES WHERE variable_name = '$1'" | cut -f 2)
  case $old in '' | "$2" | DISABLED) return ;; esac
  at_end="$at_end SET GLOBAL $1 = $old;"
  sql "SET GLOBAL $1 = $2"
}

# What a server holds was not all made under today's rules. A session keeps the packet limit that it started with, so the load's
# first statement puts that back, and the server has its own again even if the load is killed.
relax_server() {
  trap 'sql "$at_end"' EXIT
  trap 'exit 1' HUP INT TERM
  at_start=$(sql "SELECT CONCAT('SET GLOBAL max_allowed_packet = ', @@GLOBAL.max_allowed_packet, ';');
    SHOW VARIABLES WHERE variable_name IN ('innodb_strict_mode', 'sql_require_primary_key', 'sql_generate_invisible_primary_key')")
  at_start=$(printf '%s\n' "$at_start" | sed -E 's/^([a-z_]+)[[:space:]].*/SET \1 = OFF;/')
  relax log_bin_trust_function_creators ON
  [ -n "$database" ] || { relax strict_password_validation OFF; relax event_scheduler OFF; }
  relax max_allowed_packet 1073741824
}

empty_server() {
  sql "SELECT CONCAT('DROP DATABASE ', $(identifier schema_name), ';') FROM information_schema.schemata WHERE $(chosen schema_name)" --raw
  case $first_line in *'with accounts'*) ;; *) return ;; esac
  sql "SELECT CONCAT(IF(account = 'PUBLIC', 'REVOKE ALL PRIVILEGES, GRANT OPTION FROM ', IF(is_role, 'DROP ROLE ', 'DROP USER ')), account, ';')
    FROM $(accounts)" --raw
}

# In mariadb(), root's password is a secret of the stack's, which may have changed since the dump.
keep_root_password() {
  sql "SELECT CONCAT('ALTER USER IF EXISTS root@', QUOTE(hosts.host), ' IDENTIFIED BY PASSWORD ', QUOTE(authentication_string), ';')
    FROM mysql.user, (SELECT 'localhost' AS host UNION SELECT '%') AS hosts WHERE user = 'root' AND user.host = 'localhost'" --raw
}

# This and the next print commands for sed.
# A dump names the account that each view and routine runs as, and may name its old database. Neither is on this server.
# The name of a stack's database has only letters, digits, "_" and "-".
as_own_database() {
  # shellcheck disable=SC2016 # The backticks are SQL's.
  name='(`([^`]|``)*`|"([^"]|"")*")'
  gap='[[:space:]]+' qualifier="($name|[[:alnum:]_\$]+)[.]"
  printf '%s\n' "/^(.[*]!|CREATE DEFINER)/s/DEFINER=$name(@$name)?/DEFINER=\`$database\`@\`%\`/
    s/^ALTER DATABASE $name/ALTER DATABASE/
    /^(  \`|.[*]!50001 VIEW )/s/(nextval|lastval|setval)\\(${name}[.]/\\1(/g
    /^.[*]!50001 VIEW /s/\`[^\`]*\`[.](\`[^\`]*\`\\()/\\1/g
    /^.[*]!50003 CREATE[*].*50003 [Tt][Rr][Ii]/{
      :header
      /[Ee][Aa][Cc][Hh]${gap}[Rr][Oo][Ww]/!{
        N
        b header
      }
      s/(50003 TRIGGER$gap(IF NOT EXISTS$gap)?)$qualifier/\\1/I
      s/((INSERT|UPDATE|DELETE)${gap}ON$gap)$qualifier/\\1/I
    }"
}

# MariaDB 11.5 moved the end of time. With the other one, every current row of a system-versioned table would be taken for a deleted one.
with_own_end_of_time() {
  theirs=$(printf '%s\n' "$first_line" | sed -n 's/^-- homeport dump.*with time until \([-0-9:. ]*\).*/\1/p') ours=$(end_of_time)
  [ -z "$theirs" ] || [ "$theirs" = "$ours" ] ||
    printf '%s\n' "/^\\).* WITH SYSTEM VERSIONING/,/^.[*]!40000 .* ENABLE KEYS/s/([(,])'$theirs'/\\1'$ours'/g"
}

IFS= read -r first_line || { echo 'The dump is empty.' >&2; exit 1; }
case $first_line in
  '-- homeport dump, format 2,'*) ;;
  '-- homeport dump'*) echo 'A newer homeport made this dump. Upgrade homeport.' >&2; exit 1 ;;
esac
log_in 600
if [ -n "$database" ]; then
  before="DROP DATABASE IF EXISTS \`$database\`; CREATE DATABASE \`$database\` CHARACTER SET utf8mb4;
USE \`$database\`;"
else
  before=$(set -e; empty_server)
  [ -z "$HOMEPORT_ADMIN" ] || after=$(keep_root_password)
fi
edits=$(set -e; with_own_end_of_time; [ -z "$database" ] || as_own_database)
[ -z "$is_admin" ] || relax_server

# MariaDB's client would print a statement that fails, with its data or its password.
set -- --max-allowed-packet=1G
! "$client" --help | grep -q print-query-on-error || set -- "$@" --skip-print-query-on-error
answer=$(
  {
    printf '%s\n' "$at_start" 'SET foreign_key_checks = 0;' '/*M! SET check_constraint_checks = 0, max_statement_time = 0 */;' "$before" "$first_line"
    if [ -n "$edits" ]; then LC_ALL=C sed -E "$edits"; else cat; fi
    printf '\n%s\n' "$after" "SELECT CONCAT('the dump is ', IFNULL(@homeport_dump, 'over'));"
  } | run_client "$@"
)
case $first_line in '-- homeport dump'*) expected='the dump is whole' ;; *) expected='the dump is over' ;; esac
[ "${answer%"$expected"}" != "$answer" ] || { echo 'The dump is cut off, so only a part of it was loaded.' >&2; exit 1; }
