# shellcheck shell=sh
# Defines log_in and sql for a MariaDB or MySQL server in this container.
# shellcheck disable=SC2034 # The scripts that include this one use its variables.

. ./setting.sh
. ./patiently.sh
client=$(command -v mariadb || command -v mysql || true)
export MYSQL_PWD; unset MYSQL_HOST MARIADB_HOST

# What is written here must mean the same whatever the server's defaults are.
run_client() {
  "$client" --user="$user" --default-character-set=utf8mb4 --batch --skip-column-names --binary-mode --comments \
    --init-command="SET sql_mode = '', autocommit = 1, lock_wait_timeout = 60, group_concat_max_len = 16777216" "$@"
}

# sql STATEMENTS [OPTION...]: prints a line for each row. A line break or a backslash in a value is escaped, unless --raw follows.
sql() { text=$1; shift; printf '%s\n' "$text" | run_client "$@"; }

# identifier EXPRESSION: the SQL that puts a name in backticks.
identifier() { echo "CONCAT('\`', REPLACE($1, '\`', '\`\`'), '\`')"; }

is_official_image() { [ -e /usr/local/bin/docker-entrypoint.sh ]; }
has_unknown_root_password() { [ -n "$(setting MARIADB_RANDOM_ROOT_PASSWORD MYSQL_RANDOM_ROOT_PASSWORD MARIADB_ROOT_PASSWORD_HASH)" ]; }

# The temporary server of a first run has no network. In yobasystems' image and in older ones of Bitnami's it has, and is known by a flag.
is_ready_for() {
  user=$1 MYSQL_PWD=$2
  [ "$(sql 'SELECT @@skip_networking')" = 0 ] || return 1
  [ -e /scripts/run.sh ] || [ -d /opt/bitnami ] || return 0
  ! grep -qs -e '--silent-startu[p]' -e '--bind-address=127[.]0[.]0[.]1' /proc/[0-9]*/cmdline
}

# mariadb() names an account that needs no password. Where root's is random or a hash, the image's one user stands in.
is_ready() {
  if [ -n "$HOMEPORT_ADMIN" ]; then
    is_ready_for "$HOMEPORT_ADMIN" ''
  elif has_unknown_root_password; then
    is_ready_for "$(setting MARIADB_USER MYSQL_USER)" "$(setting MARIADB_PASSWORD MYSQL_PASSWORD)"
  else
    # Bitnami's images can rename root, and jc21's has MYSQL_ROOT_PASSWORD__FILE. In LinuxServer's, root has no password on the socket.
    root=$(setting MARIADB_ROOT_USER MYSQL_ROOT_USER)
    is_ready_for "${root:-root}" "$(setting MARIADB_ROOT_PASSWORD MYSQL_ROOT_PASSWORD MYSQL_ROOT_PASSWORD_)" ||
      { ! is_official_image && is_ready_for root ''; }
  fi
}

# The account that is logged in, as information_schema writes it.
ME="CONCAT('''', LEFT(CURRENT_USER(), CHAR_LENGTH(CURRENT_USER()) - LOCATE('@', REVERSE(CURRENT_USER()))), '''@''', SUBSTRING_INDEX(CURRENT_USER(), '@', -1), '''')"

# log_in SECONDS: waits that long for a server that is starting. Sets is_admin and is_mariadb, each to yes or nothing.
log_in() {
  [ -n "$client" ] || { echo 'This container has neither of the programs mariadb and mysql.' >&2; return 1; }
  patiently "$1" is_ready || { echo 'The server is not ready, or does not take the password in MARIADB_ROOT_PASSWORD or MYSQL_ROOT_PASSWORD. Where that of root is random, the one in MARIADB_PASSWORD or MYSQL_PASSWORD counts.' >&2; return 1; }
  is_mariadb=$(sql "SELECT 'yes' FROM DUAL WHERE VERSION() LIKE '%MariaDB%'") &&
    is_admin=$(sql "SELECT IF(COUNT(*) = 3, 'yes', '') FROM information_schema.user_privileges
      WHERE HEX(grantee) = HEX($ME) AND privilege_type IN ('SELECT', 'SUPER', 'CREATE USER') AND is_grantable = 'YES'")
}
