#!/bin/sh -e
# relay-client.sh HOST PORT send|receive
# Sends standard input to the relay, or prints what the relay sends.

host=$1 port=$2
# nc gives its program the connection as its input and output, so ours get other numbers.
exec 7>&1 8<&0
if [ "$3" = send ]; then copy='cat <&8'; else copy='cat >&7'; fi

# It tries until the relay listens. That takes one connection, so no byte is ever sent twice.
for _ in $(seq 7200); do
  nc "$host" "$port" -e sh -c "$copy" 2>/dev/null && exit
  sleep 0.25
done
exit 1
