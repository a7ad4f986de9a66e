#!/bin/sh -e
# For --stdin-from-command: it passes on restic's own input, which is indented JSON, and fails if that was cut off. Plain --stdin
# would save whatever had come.

awk '{ print; last = $0 } END { exit last != "}" }' <&3
