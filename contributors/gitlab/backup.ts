import type { BackupMethod } from "homeport";

const ARCHIVE = "/var/opt/gitlab/backups/homeport_gitlab_backup.tar";

/** GitLab's own backup. An external database has one of its own, and the secrets file is on the config volume. */
export function backupMethod({ hasOwnDatabase }: { readonly hasOwnDatabase: boolean }): BackupMethod {
  const cleanly = `set -e; trap 'rm -f ${ARCHIVE}' EXIT`;
  const dump = `${cleanly}
gitlab-backup create BACKUP=homeport SKIP=remote${hasOwnDatabase ? "" : ",db"} >&2
cat ${ARCHIVE}`;
  const load = `${cleanly}
cat > ${ARCHIVE}
chown git ${ARCHIVE}
gitlab-ctl stop puma
gitlab-ctl stop sidekiq
GITLAB_ASSUME_YES=1 gitlab-backup restore BACKUP=homeport
gitlab-ctl restart`;
  return { dump: ["sh", "-c", dump], load: ["sh", "-c", load] };
}
