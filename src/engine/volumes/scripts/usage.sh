#!/bin/sh -e
# usage.sh DISK ROOT SKIP...
# Prints what df says of the disk that the path DISK is on, and then the KiB that ROOT takes up.

df -Pk "$1"
shift
# A running service may delete a file meanwhile, which is no reason to fail.
find "$@" -print0 2>/dev/null | xargs -0r stat -c %b 2>/dev/null | awk '{ sum += $1 } END { printf "%.0f\n", sum / 2 }'
