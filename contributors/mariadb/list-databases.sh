#!/bin/sh -e
# Prints the size in bytes and the name of each database that has tables.

. ../dumps/mysql-connect.sh
patiently 60 is_up < /dev/null
sql --execute="SELECT CONCAT(COALESCE(SUM(data_length + index_length), 0), ' ', table_schema) FROM information_schema.tables
  WHERE table_schema NOT IN ('mysql', 'sys', 'information_schema', 'performance_schema') GROUP BY table_schema"
