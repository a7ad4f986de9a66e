#!/bin/sh -e
# create-path.sh file|folder PATH OWNER MODE

kind=$1 path=$2 owner=$3 mode=$4
if [ "$kind" = file ]; then
  mkdir -p "$(dirname "$path")"
  # Docker makes a folder for a missing file, so an empty one may be in the way.
  [ ! -d "$path" ] || rmdir "$path"
  touch "$path"
else
  mkdir -p "$path"
fi
chown "$owner" "$path"
chmod "$mode" "$path"
