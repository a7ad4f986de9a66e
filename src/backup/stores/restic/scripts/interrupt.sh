#!/bin/sh -e
# Lets restic take its lock out of the repository before its container goes.

killall -INT restic 2>/dev/null || exit 0
for _ in $(seq 50); do
  pidof restic > /dev/null || break
  sleep 0.1
done
