#!/bin/sh
# Makes $BUCKET at $ENDPOINT. The password reaches mc on standard input, so it is in no process's arguments.

set -e
printf '%s\n%s\n' "$ROOT_USER" "$(cat "$PASSWORD_FILE")" | mc alias set store "$ENDPOINT" --api s3v4 >/dev/null
mc mb --ignore-existing "store/$BUCKET"
