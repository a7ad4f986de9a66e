#!/bin/sh
# Keeps the official valkey image's contract: flags or a .conf file imply valkey-server, which runs as the valkey user, and
# VALKEY_EXTRA_FLAGS follow the command.
set -eu
case $1 in -* | *.conf) set -- valkey-server "$@" ;; esac
# shellcheck disable=SC2086 # The variable holds several words.
set -- "$@" ${VALKEY_EXTRA_FLAGS:-}
umask 077
if [ "$1" = valkey-server ] && [ "$(id -u)" = 0 ]; then
  chown -R valkey .
  exec /usr/bin/setpriv --reuid valkey --regid valkey --clear-groups "$@"
fi
exec "$@"
