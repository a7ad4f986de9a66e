#!/bin/sh -e
# Prints a snapshot, which will be restored as the file $0. It waits a minute, since after a reboot the server may have to recover first.
# redis-cli exits with 0 whatever the answer.
# A server reads only one of its two files when it starts, so a dump under the other's name would be lost with no error.
# The snapshot goes through a file, because on standard output redis-cli leaves a marker after its end.

. ./redis-directive.sh
. ./patiently.sh
port=$(directive port); password=$(directive requirepass)
ask() { redis-cli -p "${port:-6379}" "$@"; }
is_up() {
  answer=$(ask ping 2>&1) || true
  case $answer in NOAUTH*) export REDISCLI_AUTH="${password:-$REDIS_PASSWORD}"; answer=$(ask ping 2>&1) || true ;; esac
  [ "$answer" = PONG ] || { echo "$answer" >&2; false; }
}
patiently 60 is_up
config() { ask config get "$1" | sed -n 2p; }
file=$(config dbfilename)
[ "$(config appendonly)" != yes ] || { file=$(config appendfilename); file=${file:-appendonly.aof}; }
[ "${file:-$0}" = "$0" ] || { echo "Redis starts from $file, and not from $0. Say so in the stack: redisDump(\"$file\")" >&2; exit 1; }
snapshot=$(mktemp 2>/dev/null || mktemp -p /dev/shm); trap 'rm -f "$snapshot"' EXIT
ask --rdb "$snapshot" >&2
cat "$snapshot"
