#!/bin/sh
# The password is in the file $0. redis-cli exits with 0 whatever the answer, LOADING and NOAUTH included.

answer=$(REDISCLI_AUTH=$(cat "$0") redis-cli ping 2>&1); echo "$answer"; [ "$answer" = PONG ]
