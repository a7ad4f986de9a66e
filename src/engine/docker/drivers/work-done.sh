#!/bin/sh
# work-done.sh [VARIABLE]
# Prints the files stat and io of the container's processes: all of them, or those that have this variable.

for process in /proc/[0-9]*; do
  [ -z "$1" ] || grep -qs "$1" "$process/environ" || continue
  cat "$process/stat" "$process/io" 2>/dev/null
done
true
