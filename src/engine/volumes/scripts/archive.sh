#!/bin/sh -e
# archive.sh FOLDER ENTRY SKIP...
# Prints a tar of ENTRY, which is in FOLDER.

. ./tar.sh
pack "$@"
