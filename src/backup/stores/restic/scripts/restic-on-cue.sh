#!/bin/sh -e
# restic-on-cue.sh SETTINGS PIPE ARGUMENT...
# Runs `restic backup --exclude-file PIPE`. restic reads that file once it has opened and locked the repository, and before it looks
# at any data. At that point this prints "ready", and holds restic until "go" comes on standard input. If the input ends first,
# restic gets a pattern that it refuses, and ends with no snapshot.

settings=$1 pipe=$2
shift 2
# shellcheck source=/dev/null
. "$settings"
rm -f "$pipe"
mkfifo "$pipe"
exec 3<&0
(
  exec 4> "$pipe"
  echo ready
  read -r cue <&3 || true
  [ "$cue" = go ] || echo '[' >&4
) &
trap 'kill $! 2>/dev/null || true' EXIT
restic "$@" < /dev/null
