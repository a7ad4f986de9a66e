#!/bin/sh
# Keeps the official traefik image's contract: flags and Traefik's own subcommands imply traefik.
case $1 in -* | healthcheck | version) exec traefik "$@" ;; esac
exec "$@"
