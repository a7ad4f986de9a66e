#!/bin/sh -e
# Replaces the database $0 with what dump-database.sh printed. $q is a backtick.
# A dump names the account that each view and routine runs as, and may name its old database. Neither is on this server.
# shellcheck disable=SC1087 # The brackets after $q are sed's.

. ../dumps/mysql-connect.sh
patiently 60 is_up < /dev/null
q=$(printf '\140')
sql --execute="DROP DATABASE IF EXISTS $q$0$q; CREATE DATABASE $q$0$q CHARACTER SET utf8mb4" < /dev/null
LC_ALL=C sed -E "/^(.[*]!|CREATE DEFINER)/s/DEFINER=$q[^$q]*$q(@$q[^$q]*$q)?/DEFINER=$q$0$q@$q%$q/; s/^ALTER DATABASE $q[^$q]*$q/ALTER DATABASE/" |
  sql --max-allowed-packet=1G --database="$0" > /dev/null
