#!/bin/sh -e
# real-paths.sh ROOT PATH...
# Prints each path with its links resolved, and a NUL after it. ROOT is where the host's / is mounted.
# realpath would take an absolute link for one into the container, and BusyBox's refuses a path that does not exist.

root=$1
shift
for rest; do
  real='' links=0
  while [ -n "$rest" ]; do
    name=${rest%%/*}
    rest=${rest#"$name"}
    rest=${rest#/}
    case $name in
      '' | .) ;;
      ..) real=${real%/*} ;;
      *)
        # Linux too gives up on a loop after 40 links.
        if [ "$links" -lt 40 ] && [ -L "$root$real/$name" ] && target=$(readlink "$root$real/$name"); then
          links=$((links + 1))
          case $target in /*) real='' ;; esac
          rest=$target/$rest
        else
          real=$real/$name
        fi
        ;;
    esac
  done
  printf '%s\000' "${real:-/}"
done
