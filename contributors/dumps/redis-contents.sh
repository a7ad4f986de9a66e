#!/bin/sh -e
# Prints a line for each numbered database with a key that does not expire, and for each function.
# A cache promises no key: it saves nothing, or may evict any.

. ./redis-connect.sh
log_in
is_cache() {
  case $(info maxmemory_policy) in allkeys-*) [ "$(info maxmemory)" = 0 ] || return 0 ;; esac
  [ "$(info aof_enabled)" = 0 ] && [ "$(ask config get save)" = save ]
}
# A hash ends with its last field, so one with fields that expire does not count either.
is_cache || ask info keyspace | awk -F '[:,=]' '/^db/ {
  lasting = $3
  for (i = 4; i < NF; i += 2) if ($i ~ /^(expires|subexpiry|keys_with_volatile_items)$/) lasting -= $(i + 1)
  if (lasting > 0) print "keys in database " substr($1, 3)
}'
ask function list | awk 'key == "name" && /^[A-Za-z0-9_]+$/ { print "function " $0 } { key = key ~ /^(library_name|name|description)$/ ? "" : $0 }'
