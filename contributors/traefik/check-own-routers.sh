#!/bin/sh
# Whether Traefik at the URL $0 has taken up one stack's routes. $1 has a path that it must answer, and then the routers, with
# spaces between. It prints the error of the first that is disabled.
# shellcheck disable=SC2086 # $1 is meant to be split.

set -- $1
wget -qO /dev/null "$0$1" || exit; shift
for router; do
  state=$(wget -qO- "$0/api/$router@file") || exit
  case $state in *'"status":"disabled"'*) echo "$state" | grep -o '"error":.*'; exit 1 ;; esac
done
