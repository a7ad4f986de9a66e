#!/bin/sh -e
# Prints all databases and roles. It waits a minute, since after a reboot the server may have to recover first.

. ./postgres-connect.sh
patiently 60 is_up
exec pg_dumpall --no-password --lock-wait-timeout=60000
