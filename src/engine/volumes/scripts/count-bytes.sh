#!/bin/sh -e
# count-bytes.sh LIMIT ROOT SKIP...
# Prints the bytes in the files under ROOT, counted until they are more than LIMIT.

limit=$1
shift
# Once awk has left, the others end too, so a library of films is not walked to its end.
find "$@" -type f -print0 2>/dev/null | xargs -0r stat -c %s 2>/dev/null |
  awk -v limit="$limit" '{ sum += $1; if (sum > limit + 0) exit } END { printf "%.0f", sum }'
