#!/bin/sh
# Keeps the official redis image's contract: flags or a .conf file imply redis-server, which runs as the redis user.
set -eu
case $1 in -* | *.conf) set -- redis-server "$@" ;; esac
if [ "$1" = redis-server ] && [ "$(id -u)" = 0 ]; then
  # Like the official one, it hands the folder over only if all in it is Redis's own by name.
  others=$(find . -mindepth 1 -maxdepth 1 ! -name '*.rdb' ! \( -type d -name appendonlydir \))
  if [ -z "$others" ]; then chown -R redis .; else echo "leaving the owners as they are, because of: $others"; fi
  umask 077
  exec /usr/bin/setpriv --reuid redis --regid redis --clear-groups "$@"
fi
exec "$@"
