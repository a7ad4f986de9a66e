import { type BackupMethod, shellScript } from "homeport";

/** GitLab's own backup. An external database has one of its own, and the secrets file is on the config volume. */
export function backupMethod({ hasOwnDatabase }: { readonly hasOwnDatabase: boolean }): BackupMethod {
  const dump = hasOwnDatabase
    ? shellScript("backup.sh", import.meta.url)
    : shellScript("backup-without-database.sh", import.meta.url);
  return { dump: ["sh", "-c", dump], load: ["sh", "-c", shellScript("restore.sh", import.meta.url)] };
}
