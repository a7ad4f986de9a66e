import { type BackupMethod, shellScript } from "homeport";

/** How to back up a plain service that runs the official `mariadb` or `mysql` image: `s.backup("/var/lib/mysql", mysqlDump())`. */
export function mysqlDump(): BackupMethod {
  return {
    dump: ["sh", "-ec", shellScript("mysql-dump.sh", import.meta.url)],
    load: ["sh", "-ec", shellScript("mysql-load.sh", import.meta.url)],
  };
}
