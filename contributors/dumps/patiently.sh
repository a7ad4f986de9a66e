# shellcheck shell=sh
# patiently SECONDS COMMAND...: for a server that may still be starting. Only the last try prints its errors.

patiently() {
  tries=$1; shift
  while [ "$tries" -gt 0 ]; do "$@" 2>/dev/null && return; tries=$((tries - 1)); sleep 1; done
  "$@"
}
