#!/bin/sh -e
# Loads what mysql-dump.sh printed into a new server.
# It waits ten minutes, since on an empty folder the image first makes a database and runs the user's own scripts. The dump has all
# of that too, so it is dropped.

. ./mysql-connect.sh
patiently 600 is_up < /dev/null
drops=$(databases "CONCAT('DROP DATABASE ', CHAR(96), REPLACE(schema_name, CHAR(96), CHAR(96, 96)), CHAR(96), ';')" < /dev/null)
{ printf 'SET foreign_key_checks = 0;\n%s\n' "$drops"; cat; } | sql --max-allowed-packet=1G > /dev/null
