#!/bin/sh
# Keeps the official redis image's contract: flags or a .conf file imply redis-server, which runs as the redis user.
set -eu
case $1 in -* | *.conf) set -- redis-server "$@" ;; esac
if [ "$1" = redis-server ] && [ "$(id -u)" = 0 ]; then
  chown -R redis .
  umask 077
  exec /usr/bin/setpriv --reuid redis --regid redis --clear-groups "$@"
fi
exec "$@"
