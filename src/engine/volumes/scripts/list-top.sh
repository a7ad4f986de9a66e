#!/bin/sh -e
# list-top.sh ROOT SKIP...
# Prints what is directly in a folder, or a file that is not empty, and then "end".

root=$1
shift
find "$root" -maxdepth 0 -type f -size +0c
find "$root" -mindepth 1 -maxdepth 1 "$@" -print
echo end
