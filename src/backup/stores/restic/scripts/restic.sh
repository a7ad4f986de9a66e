#!/bin/sh -e
# restic.sh SETTINGS ARGUMENT...
# Runs restic with the variables that the file SETTINGS exports. Descriptor 3 is for input-if-whole.sh.

settings=$1
shift
# shellcheck source=/dev/null
. "$settings"
exec restic "$@" 3<&0
