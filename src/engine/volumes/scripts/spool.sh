#!/bin/sh -e
# spool.sh FILE FOLDER ENTRY SKIP...
# Writes to FILE what archive.sh would print.

. ./tar.sh
file=$1
shift
pack "$@" > "$file"
