#!/bin/sh -e
# relay.sh PORT PIPE COMMAND...
# Makes a pipe, takes one connection, and runs the command with that as its input and output.

port=$1 pipe=$2
shift 2
mkfifo -m 666 "$pipe"
trap 'rm -f "$pipe"' EXIT
nc -l -p "$port" -e "$@"
