#!/bin/sh -e
# store-dump.sh FILE
# Writes standard input to the file, and prints its size.

cat > "$1"
stat -c %s "$1"
