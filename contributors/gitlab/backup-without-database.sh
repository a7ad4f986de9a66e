#!/bin/sh
# Prints GitLab's own backup, where its database is external.

set -e; trap 'rm -f /var/opt/gitlab/backups/homeport_gitlab_backup.tar' EXIT
gitlab-backup create BACKUP=homeport SKIP=remote,db >&2
cat /var/opt/gitlab/backups/homeport_gitlab_backup.tar
