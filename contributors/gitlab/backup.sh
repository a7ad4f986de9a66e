#!/bin/sh
# Prints GitLab's own backup.

set -e; trap 'rm -f /var/opt/gitlab/backups/homeport_gitlab_backup.tar' EXIT
gitlab-backup create BACKUP=homeport SKIP=remote >&2
cat /var/opt/gitlab/backups/homeport_gitlab_backup.tar
