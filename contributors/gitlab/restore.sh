#!/bin/sh
# Restores what backup.sh printed.
# When repositories cannot be restored, GitLab's task only logs Gitaly's exit status, and goes on to succeed.
# shellcheck disable=SC2086 # $status is a number.

set -e; trap 'rm -f /var/opt/gitlab/backups/homeport_gitlab_backup.tar' EXIT
cat > /var/opt/gitlab/backups/homeport_gitlab_backup.tar
chown git /var/opt/gitlab/backups/homeport_gitlab_backup.tar
gitlab-ctl stop puma
gitlab-ctl stop sidekiq
said=$(GITLAB_ASSUME_YES=1 gitlab-backup restore BACKUP=homeport 2>&1) && status=0 || status=$?
case $said in *'gitaly-backup exit status'*) status=1 ;; esac
[ $status = 0 ] || { printf '%s\n' "$said" | tail -n 50 >&2; exit $status; }
gitlab-ctl restart
