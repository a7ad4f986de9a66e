#!/bin/sh
# Writes config.toml, and goes on to the image's own entry point.

sh /etc/homeport/configure.sh && exec /entrypoint "$@"
