#!/bin/sh
# Prints a snapshot of the server $1, whose password is in the file $0.
# It goes through a file, because on standard output redis-cli leaves a marker after the snapshot's end.

set -e; trap 'rm -f /tmp/backup.rdb' EXIT
REDISCLI_AUTH=$(cat "$0") redis-cli -h "$1" --rdb /tmp/backup.rdb >&2
cat /tmp/backup.rdb
