#!/bin/sh -e
# copy.sh SOURCE ROOT SKIP...
# Leaves ROOT with what SOURCE holds, and nothing else. A volume keeps a single file under the name "file".

. ./tar.sh
. ./erase.sh
source=$1 root=$2
shift 2
erase "$root" "$@"

if [ -f "$source" ] && [ -f "$root" ]; then
  cp -a "$source" "$root"
elif [ -f "$source" ]; then
  cp -a "$source" "$root/file"
elif [ -f "$root" ]; then
  cp -a "$source/file" "$root"
elif [ $# = 0 ]; then
  cp -a "$source/." "$root/"
else
  # A pipe has only the status of its last command.
  failure=$(mktemp)
  { pack "$source" . "$@" || echo failed > "$failure"; } | full_tar -xp -C "$root"
  [ ! -s "$failure" ]
fi
set -- "$root"
. ./flush.sh
