# shellcheck shell=sh
# Says which databases and accounts a dump is of, so that the scripts agree on that. $1 names one database, or is missing for all.

. ./mysql-connect.sh
database=$1

# chosen COLUMN: the SQL condition for a database that is meant. MariaDB takes a folder such as lost+found for one, and marks its name.
chosen() {
  if [ -n "$database" ]; then
    echo "HEX($1) = UPPER('$(printf %s "$database" | od -An -v -tx1 | tr -d ' \n')')"
  else
    echo "$1 NOT IN ('mysql', 'sys', 'information_schema', 'performance_schema') AND $1 NOT LIKE '#mysql50#%'"
  fi
}

# A view whose table or column is gone can be neither read nor made again. The server lists no columns for it.
broken_views() {
  echo "information_schema.views WHERE $(chosen table_schema)
    AND (table_schema, table_name) NOT IN (SELECT table_schema, table_name FROM information_schema.columns WHERE $(chosen table_schema))"
}

# The time that marks a row of a system-versioned table as current.
end_of_time() { sql "SELECT COALESCE(/*M!110500 '2106-02-07 06:28:15.999999', */ '2038-01-19 03:14:07.999999')"; }

# The accounts and roles, as a table for SQL. Left out are the server's own, the one that logs in, and those of the image's health check,
# whose password is made up for each data folder. So is one at a host's name if the server resolves none, since it then ignores that.
accounts() {
  is_role=FALSE; [ -z "$is_mariadb" ] || is_role="is_role = 'Y'"
  echo "(SELECT user, host, $is_role AS is_role, CONCAT('''', user, '''@''', host, '''') AS grantee,
      IF($is_role, IF(user = 'PUBLIC', 'PUBLIC', QUOTE(user)), CONCAT(QUOTE(user), '@', QUOTE(host))) AS account
    FROM mysql.user WHERE HEX(CONCAT(user, '@', host)) <> HEX(CURRENT_USER())
      AND NOT (host = 'localhost' AND user IN ('mysql', 'mariadb.sys', 'mysql.sys', 'mysql.session', 'mysql.infoschema', 'percona.telemetry'))
      AND NOT (user = 'healthcheck' AND host IN ('localhost', '127.0.0.1', '::1'))
      AND NOT (@@skip_name_resolve AND host <> 'localhost' AND host NOT REGEXP '[:%_/]|^[0-9.]*\$')) AS accounts"
}

# The databases that an account which is no administrator can read whole, and make again.
own_databases() {
  sql "SELECT schema_name FROM information_schema.schemata WHERE $(chosen schema_name) AND 12 = (
    SELECT COUNT(DISTINCT privilege_type) FROM (
      SELECT grantee, privilege_type, table_schema AS pattern FROM information_schema.schema_privileges
      UNION ALL SELECT grantee, privilege_type, '%' FROM information_schema.user_privileges) AS rights
    WHERE HEX(grantee) = HEX($ME) AND CAST(schema_name AS BINARY) LIKE CAST(pattern AS BINARY) AND privilege_type IN ('SELECT', 'INSERT',
      'CREATE', 'DROP', 'ALTER', 'LOCK TABLES', 'CREATE VIEW', 'SHOW VIEW', 'CREATE ROUTINE', 'EXECUTE', 'TRIGGER', 'EVENT'))"
}

# Prints the other databases. The server does not tell such an account of them, but each has a folder.
# Odd characters are encoded in a folder's name, so it is their number that decides.
hidden_databases() {
  [ -z "$is_admin" ] || return 0
  data=$(sql 'SELECT @@datadir' --raw) && own=$(own_databases) || return
  [ -d "$data/mysql" ] || { echo "The folder $data cannot be read, so it is not known which databases there are." >&2; return 1; }
  folders=$(for path in "$data"/*/; do basename "$path"; done | LC_ALL=C grep -xE '[A-Za-z0-9_@]+' | grep -vxE 'mysql|sys|performance_schema' || true)
  [ "$(echo "$folders" | grep -c .)" -gt "$(printf %s "$own" | grep -c .)" ] || return 0
  echo "$folders" | sed 's/@002d/-/g; s/@0020/ /g; s/@002e/./g' | grep -vxF -e "${own:-/}"
}

assert_sees_all() {
  [ -z "$is_admin" ] || return 0
  if [ -z "$database" ]; then hidden=$(hidden_databases); elif [ -z "$(own_databases)" ]; then hidden=$database; fi
  [ -n "$hidden" ] || return 0
  printf 'The account %s lacks rights to these databases, and the password of root is not known:\n%s\nGrant it ALL on them, as root.\n' "$user" "$hidden" >&2
  exit 1
}
