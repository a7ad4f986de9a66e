#!/bin/sh -e
# For --stdin-from-command: it passes on restic's own input, and fails if that is empty. Plain --stdin would save an empty file.

grep '' <&3
