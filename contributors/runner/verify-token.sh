#!/bin/sh
# Prints what GitLab says to the token, if config.toml is that of the runner with the id $0.

grep -Eq "^ *id = $0$" /etc/gitlab-runner/config.toml && gitlab-runner verify 2>&1; true
