#!/bin/sh -e
# Prints the size in bytes and the name of each database that has tables.
# One that the account cannot see is listed too, or another would pass for the only one. Its dump then says what is wrong.

. ../dumps/mysql-catalog.sh
log_in 60
hidden=$(hidden_databases)
[ -z "$hidden" ] || printf '%s\n' "$hidden" | sed 's/^/0 /'
sql "SELECT CONCAT(COALESCE(SUM(data_length + index_length), 0), ' ', MIN(table_schema)) FROM information_schema.tables
  WHERE $(chosen table_schema) GROUP BY HEX(table_schema)" --raw
