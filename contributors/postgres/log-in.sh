#!/bin/sh -e
# Logs in to the database $0 as its role, with the password on standard input.
# By the container's name, since the image asks for no password on the socket and on loopback.

PGPASSWORD=$(cat) PGCONNECT_TIMEOUT=10 \
  psql --no-psqlrc --no-password --host="$(uname -n)" --username="$0" --dbname="$0" --command='' > /dev/null
