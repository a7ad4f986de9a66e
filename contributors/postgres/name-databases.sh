#!/bin/sh -e
# Prints the name of each database, with tables or without.

. ../dumps/postgres-connect.sh
connect 60
query 'SELECT datname FROM pg_database'
