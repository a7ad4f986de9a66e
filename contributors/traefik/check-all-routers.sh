#!/bin/sh
# Whether Traefik at the URL $0 answers the path $1, and has disabled no router. It prints the errors of those that it has.

wget -qO /dev/null "$0$1" && ! wget -qO- "$0/api/http/routers?status=disabled" | grep -o '"error":.*'
