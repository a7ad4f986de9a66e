#!/bin/sh
# Loads what pg_dumpall printed into a new server, whose sockets are in the folders $0.
# The server has its superuser already. Only the first line that creates it is a statement: a later one may be someone's row.

sed '1,/^CREATE ROLE postgres;$/{/^CREATE ROLE postgres;$/d;}' |
psql --no-psqlrc --quiet --host="$0" --username=postgres --set=ON_ERROR_STOP=1 --set=VERBOSITY=terse --output=/dev/null
