#!/bin/sh -e
# write-secret.sh FILE
# Writes standard input to a file that only its owner can read.

umask 077
cat > "$1"
