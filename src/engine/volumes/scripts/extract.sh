#!/bin/sh -e
# extract.sh ROOT SKIP...
# Leaves ROOT with what the tar on standard input has under that path, and nothing else.

. ./tar.sh
. ./erase.sh
root=$1
erase "$@"

if [ -d "$root" ]; then
  full_tar -xp -C /
else
  # A file that is mounted can be written to, but not replaced.
  scratch=$(mktemp -d)
  full_tar -xp -C "$scratch"
  cp -a "$scratch$root" "$root"
fi
# tar stops reading before the padding at the end.
cat > /dev/null
. ./flush.sh
