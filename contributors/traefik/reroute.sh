#!/bin/sh
# reroute.sh FILE SUFFIX FROM TO
# Sends the requests for the host FROM to the host TO, and waits until Traefik does so. FILE has a stack's routes, and SUFFIX is
# the end of its services' host names.
# shellcheck disable=SC2086 # $file is made of a stack's name, which has no spaces.

set -e
file=$1; set -- "$3$2" "$4$2"
from=$(printf '//%s:' "$1" | sed 's/[.]/[.]/g')
cd /etc/traefik/live
grep -q "url: .*$from" $file || exit 0
umask 077
sed "/url: /s|$from|//$2:|" $file > .$file.moved
mv -f .$file.moved $file
for _ in $(seq 150); do
  if wget -qO- "http://127.0.0.1:19099/api/rawdata" | grep -qF "//$2:"; then exit 0; fi
  sleep 0.1
done
exit 1
