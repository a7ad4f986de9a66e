#!/bin/sh
# Whether the host $0 takes connections on the port $1.

nc -w 3 "$0" "$1" -e true
