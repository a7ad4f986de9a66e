#!/bin/sh -e
# Prints the name of each database, with tables or without.

. ../dumps/postgres-connect.sh
patiently 60 is_up < /dev/null
sql --tuples-only --no-align --command="SELECT datname FROM pg_database"
