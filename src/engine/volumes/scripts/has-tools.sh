#!/bin/sh -e
# Whether an image has the programs that the other scripts here need.

for tool in cp df du find grep rm sort sync tar xargs; do command -v "$tool" || exit 1; done
