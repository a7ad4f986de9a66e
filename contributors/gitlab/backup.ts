import type { BackupMethod } from "homeport";

const ARCHIVE = "/var/opt/gitlab/backups/homeport_gitlab_backup.tar";
/** When repositories cannot be restored, GitLab's task only logs this, and goes on to succeed. */
const GITALY_FAILED = "gitaly-backup exit status";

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
said=$(GITLAB_ASSUME_YES=1 gitlab-backup restore BACKUP=homeport 2>&1) && status=0 || status=$?
case $said in *'${GITALY_FAILED}'*) status=1 ;; esac
[ $status = 0 ] || { printf '%s\\n' "$said" | tail -n 50 >&2; exit $status; }
gitlab-ctl restart`;
  return { dump: ["sh", "-c", dump], load: ["sh", "-c", load] };
}
