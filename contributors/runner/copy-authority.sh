#!/bin/sh
# Copies the certificate authority to where jobs read it. trust.ts writes a path in place of $FOLDER.
# shellcheck disable=SC2086,SC2174 # The path has no spaces, and the folder above it is there.

mkdir -p -m 755 $FOLDER
cat /etc/gitlab-runner/certs/ca.crt > $FOLDER/ca.crt
chmod 644 $FOLDER/ca.crt
