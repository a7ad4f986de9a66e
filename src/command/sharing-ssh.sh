#!/bin/sh
# Stands first on PATH as ssh, because Docker's client takes no options for that. HOMEPORT_SSH_OPTIONS has one on each line.

PATH=${PATH#*"${0%/*}":}
IFS='
'
set -f
# shellcheck disable=SC2086 # It is meant to be split.
exec ssh $HOMEPORT_SSH_OPTIONS "$@"
