#!/bin/sh
# configure.sh [ID]
# Writes config.toml from ours and the runner's identity. That is the id given, with a token on standard input, or else
# what config.toml has now, since the runner renews its token there. With no identity yet, it idles.

set -e
umask 077
if [ $# -gt 0 ]; then
  IDENTITY=$(printf 'id = %s\ntoken = "%s"' "$1" "$(cat)")
else
  IDENTITY=$(grep -E '^ *(id|token|token_obtained_at|token_expires_at) = ' /etc/gitlab-runner/config.toml 2>/dev/null || true)
fi
export IDENTITY
awk '$0 == "[[runners]]" { if (ENVIRON["IDENTITY"] == "") exit; $0 = $0 "\n" ENVIRON["IDENTITY"] } 1' \
  /etc/homeport/config.toml > /etc/gitlab-runner/config.toml.new
mv /etc/gitlab-runner/config.toml.new /etc/gitlab-runner/config.toml
