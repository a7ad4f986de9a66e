#!/bin/sh
# end-command.sh VARIABLE
# Ends the commands that were started in this container with this NAME=value, and all in their sessions. A daemon that one has
# started has left both its parent and its session, and stays.
# Children go first. An orphan would fall to the container's first process, and Postgres takes the death of one for a crash of its own.
# SIGINT comes first, since on that a database's client also cancels its statement on the server.

look() {
  read -r stat < "/proc/$1/stat" || return
  # shellcheck disable=SC2086 # After the name come the state, the parent, the group and the session.
  set -- ${stat##*) }
  parent=$2 session=$4
  [ "$parent" != 1 ]
} 2>/dev/null

sessions=
marked=$(grep -ls "$1" /proc/[0-9]*/environ)
for file in $marked; do
  pid=${file#/proc/}; pid=${pid%/*}
  if look "$pid" && [ "$session" = "$pid" ]; then sessions="$sessions $pid "; fi
done

round=0
while [ $((round += 1)) -le 20 ]; do
  members='' parents=''
  for folder in /proc/[0-9]*; do
    pid=${folder#/proc/}
    look "$pid" || continue
    case $sessions in *" $session "*) members="$members $pid" parents="$parents $parent " ;; esac
  done
  [ -n "$members" ] || break
  signal=INT
  [ "$round" -le 5 ] || signal=TERM
  [ "$round" -le 12 ] || signal=KILL
  for pid in $members; do
    # What is left by now keeps starting new children. A shell that gets SIGINT waits for the last one, and then ends.
    [ "$round" -le 16 ] || kill -s INT "$pid"
    case $parents in *" $pid "*) ;; *) kill -s "$signal" "$pid" ;; esac
  done 2>/dev/null
  sleep 0.1
done
true
