#!/bin/sh -e
# read-files.sh FOLDER FILE...
# Prints each of the files that exists, and a NUL after it.

cd "$1"
shift
for file; do
  [ ! -f "$file" ] || { cat "$file"; printf '\0'; }
done
