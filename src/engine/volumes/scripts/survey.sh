#!/bin/sh -e
# survey.sh flush|no-flush ROOT SKIP...
# Prints a hash of the names, sizes and times under ROOT, and then a line with the bytes that they take up and the number of files.

flush=$1
shift
# After this, a write to a file that is mapped into memory changes that file's time.
[ "$flush" != flush ] || sync -f "$1" || true
# A running service may delete a file meanwhile. The mode of a folder starts with 4, and blocks change with no write.
find "$@" -print0 2>/dev/null | xargs -0r stat -c '%b %f %s %i %y %z %n' 2>/dev/null | awk '
  { blocks += $1; files += ($2 !~ /^4/); print substr($0, length($1) + 2) | "md5sum" }
  END { close("md5sum"); printf "%.0f %.0f\n", blocks * 512, files }'
