#!/bin/sh -e
# write-dump.sh FILE
# Writes standard input to the file, and the file to the disk.

cat > "$1"
sync "$1"
