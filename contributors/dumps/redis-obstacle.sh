#!/bin/sh -e
# Prints why a snapshot cannot be had or would not come back, if there is a reason.

. ./redis-connect.sh
because() { printf '%s\n' "$@"; exit; }

command -v "$client" > /dev/null || because "its image has neither redis-cli nor valkey-cli"
[ "$port" != 0 ] || [ -n "$socket" ] || because "it accepts only connections with TLS" "Give it a unixsocket too."
connect
[ -z "$is_refused" ] || because "it accepts no password from its command or its settings" "Put the password of its default user in REDIS_PASSWORD."
case $(info 'redis_mode|server_mode') in
  *cluster*) because "it is a node of a cluster, and a snapshot does not have its place there" ;;
  *sentinel*) because "it is a sentinel, which has settings and no keys" ;;
esac
[ "$(info master_link_status)" != down ] || because "it is a replica that does not reach its primary, and then gives no snapshot"
[ -n "$(ask command info sync)" ] || because "its SYNC command is turned off, by which a snapshot is asked for"
case $(ask acl dryrun default sync) in *"'sync'"*) because "its default user may not run SYNC, by which a snapshot is asked for" ;; esac

folder=$(config dir)
for file in "$(info config_file)" "$(config aclfile)"; do
  case $file in '') continue ;; /*) ;; *) file=$folder/$file ;; esac
  case $file in "${folder:-/data}"/*) ;; *) continue ;; esac
  # One that is mounted by itself stays.
  awk -v file="$file/" -v folder="${folder:-/data}" 'index(file, $2 "/") == 1 && length($2) > length(folder) { exit 1 }' /proc/mounts || continue
  because "a restore of a snapshot would remove $file" "Mount that file from somewhere else."
done
why_unread
