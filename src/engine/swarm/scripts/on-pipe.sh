#!/bin/sh -e
# on-pipe.sh read|write PIPE COMMAND...
# Waits for the pipe, and runs the command with it as its input or its output.

direction=$1 pipe=$2
shift 2
until [ -p "$pipe" ]; do sleep 1; done
if [ "$direction" = read ]; then exec "$@" < "$pipe"; else exec "$@" > "$pipe"; fi
