# shellcheck shell=sh
# Prints what a server has besides its databases. Its own tables belong to its version, so all this is written as statements.

# statements SQL: prints each row of the answer as a statement.
statements() {
  rows=$(sql "$1")
  [ -z "$rows" ] || printf '%s\n' "$rows" | while IFS= read -r row; do printf '%b;\n' "$row"; done
}

# show_for WHAT CONDITION: prints the answers to SHOW WHAT for some accounts. The dump keeps a hash as text.
show_for() {
  questions=$(sql "SELECT CONCAT('SHOW $1 ', account, ';') FROM $(accounts) WHERE $2" --raw)
  statements "/*!80017 SET print_identified_with_as_hex = ON */; $questions"
}

# They come first, since an account may log in through a plugin, and a table may be in one.
print_extensions() {
  statements "SELECT CONCAT('SET @statement = IF(', QUOTE(name), ' IN (SELECT plugin_name FROM information_schema.plugins), ''DO 0'', ',
      QUOTE(CONCAT('INSTALL PLUGIN ', $(identifier name), ' SONAME ', QUOTE(dl))), '); PREPARE statement FROM @statement; EXECUTE statement')
    FROM mysql.plugin;
    SELECT CONCAT('DROP FUNCTION IF EXISTS ', $(identifier name), '; CREATE ', IF(type = 'aggregate', 'AGGREGATE ', ''), 'FUNCTION ',
      $(identifier name), ' RETURNS ', ELT(ret + 1, 'STRING', 'REAL', 'INTEGER', 'ROW', 'DECIMAL'), ' SONAME ', QUOTE(dl))
    FROM mysql.func;
    SELECT CONCAT('DROP SERVER IF EXISTS ', QUOTE(server_name), '; CREATE SERVER ', QUOTE(server_name), ' FOREIGN DATA WRAPPER ', QUOTE(wrapper),
      ' OPTIONS (HOST ', QUOTE(host), ', DATABASE ', QUOTE(db), ', USER ', QUOTE(username), ', PASSWORD ', QUOTE(password),
      ', SOCKET ', QUOTE(socket), ', OWNER ', QUOTE(owner), ', PORT ', port, ')')
    FROM mysql.servers"
}

# The official images fill these tables on a first run, from data that may be newer than the dump.
print_time_zones() {
  ! is_official_image || [ -n "$(setting MARIADB_INITDB_SKIP_TZINFO MYSQL_INITDB_SKIP_TZINFO)" ] || return 0
  count=$(sql 'SELECT COUNT(*) FROM mysql.time_zone_name')
  [ "$count" != 0 ] || return 0
  set -- time_zone time_zone_name time_zone_transition time_zone_transition_type time_zone_leap_second
  echo 'USE mysql;'
  printf 'DELETE FROM %s;\n' "$@"
  run_dumper --no-create-info --skip-disable-keys --skip-triggers -- mysql "$@"
}

# MySQL's roles are accounts, and one must be there before it is another's default.
print_accounts() {
  statements "SELECT CONCAT(IF(account = 'PUBLIC', 'GRANT USAGE ON *.* TO ', IF(is_role, 'CREATE ROLE IF NOT EXISTS ', 'DROP USER IF EXISTS ')), account)
    FROM $(accounts)"
  show_for 'CREATE USER' 'NOT is_role /*!80000 ORDER BY (user, host) IN (SELECT user, host FROM mysql.default_roles) */'
  for_missing_definers 'DROP USER IF EXISTS ?; CREATE USER ? ACCOUNT LOCK; GRANT SELECT, EXECUTE ON *.* TO ?'
}

# for_missing_definers STATEMENT: prints it for each account that a view runs as and that is gone, which takes the place of "?".
# MySQL marks such a view as broken if a view that it uses is made after it. So the account is there, locked, until the load ends.
for_missing_definers() {
  [ -z "$is_mariadb" ] || return 0
  statements "SELECT REPLACE('$1', '?', CONCAT(QUOTE(LEFT(definer, CHAR_LENGTH(definer) - LOCATE('@', REVERSE(definer)))), '@',
      QUOTE(SUBSTRING_INDEX(definer, '@', -1))))
    FROM (SELECT DISTINCT definer FROM information_schema.views WHERE $(chosen table_schema)) AS definers
    WHERE HEX(definer) NOT IN (SELECT HEX(CONCAT(user, '@', host)) FROM mysql.user)"
}

# print_rows TABLE COLUMN...: prints the accounts' rows of a table of grants.
print_rows() {
  table=$1; shift
  statements "SELECT CONCAT('REPLACE INTO mysql.$table (user, host$(printf ', %s' "$@")) VALUES (',
      CONCAT_WS(', ', QUOTE(user), QUOTE(host)$(printf ', QUOTE(%s)' "$@")), ')')
    FROM mysql.$table WHERE (user, host) IN (SELECT user, host FROM $(accounts))"
}

# A right to a table, a column or a routine outlives it, and GRANT then fails. To grant PROXY takes a right that not every
# administrator has. So those are written as rows. MySQL spells ALL out, in names that its next version may not know.
print_grants() {
  for_missing_definers 'DROP USER IF EXISTS ?'
  has_all="NOT is_role AND (SELECT COUNT(*) FROM information_schema.user_privileges WHERE HEX(grantee) = HEX($ME)) <=
    (SELECT COUNT(*) FROM information_schema.user_privileges AS rights WHERE HEX(rights.grantee) = HEX(accounts.grantee))"
  [ -z "$is_mariadb" ] || has_all=FALSE
  of_admins=$(set -e; show_for 'GRANTS FOR' "$has_all")
  of_others=$(set -e; show_for 'GRANTS FOR' "NOT ($has_all)")
  # shellcheck disable=SC2016 # The backticks are SQL's.
  { printf '%s\n' "$of_admins" | sed 's/^GRANT [^`]* ON \*\.\* TO /GRANT ALL ON *.* TO /'; printf '%s\n' "$of_others"; } |
    sed '/^GRANT PROXY ON /d; /^GRANT .*[^`]`\(``\)*\.`/d'
  print_rows tables_priv db table_name grantor table_priv column_priv
  print_rows columns_priv db table_name column_name column_priv
  print_rows procs_priv db routine_name routine_type grantor proc_priv
  print_rows proxies_priv proxied_user proxied_host with_grant
  echo 'FLUSH PRIVILEGES;'
}
