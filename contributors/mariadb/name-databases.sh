#!/bin/sh -e
# Prints the name of each database, with tables or without.

. ../dumps/mysql-catalog.sh
log_in 60
sql "SELECT schema_name FROM information_schema.schemata WHERE $(chosen schema_name)" --raw
