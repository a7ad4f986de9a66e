#!/bin/sh -e
# Prints the database $0.

. ../dumps/mysql-dumper.sh
patiently 60 is_up < /dev/null
dump -- "$0"
