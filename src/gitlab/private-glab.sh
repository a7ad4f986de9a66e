#!/bin/sh
# Runs glab in a new folder, so that it knows no other host, token or repository.

home=$(mktemp -d) && cd "$home" || exit
trap 'rm -rf "$home"' EXIT
export GLAB_CONFIG_DIR="$home"
if [ -n "$GITLAB_CA" ]; then printf %s "$GITLAB_CA" > ca.pem; export CA_CERT="$home/ca.pem" GLAB_CA_CERT="$home/ca.pem"; fi
glab "$@"
