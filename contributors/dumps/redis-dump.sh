#!/bin/sh -e
# Prints a snapshot. It goes through a file, because on standard output the client leaves a marker after its end.

. ./redis-connect.sh
log_in
reason=$(why_unread)
[ -z "$reason" ] || { echo "A snapshot would be lost, because $reason" >&2; exit 1; }
snapshot=$(mktemp 2>/dev/null || mktemp -p /dev/shm); trap 'rm -f "$snapshot"' EXIT
ask --rdb "$snapshot" >&2
cat "$snapshot"
