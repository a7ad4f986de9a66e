#!/bin/sh -e
# Whether an image has the programs that the other scripts here need.

for tool in awk cp df du find grep md5sum rm sort stat sync tar xargs; do command -v "$tool" || exit 1; done
