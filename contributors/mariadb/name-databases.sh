#!/bin/sh -e
# Prints the name of each database, with tables or without.

. ../dumps/mysql-connect.sh
patiently 60 is_up < /dev/null
databases schema_name
