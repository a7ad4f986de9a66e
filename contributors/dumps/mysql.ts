import { type BackupMethod, shellScript } from "homeport";

/** The last word is `$0`, so that a name after it is `$1`. */
function command(script: string): string[] {
  return ["sh", "-ec", script, "sh"];
}

/** Each is for the whole server, or for the one database whose name comes after it. */
export const MYSQL_COMMANDS: Readonly<Record<"dump" | "load" | "contents", readonly string[]>> = {
  dump: command(shellScript("mysql-dump.sh", import.meta.url)),
  load: command(shellScript("mysql-load.sh", import.meta.url)),
  contents: command(shellScript("mysql-contents.sh", import.meta.url)),
};

/** How to back up a plain service that runs MariaDB or MySQL: `s.backup("/var/lib/mysql", mysqlDump())`. */
export function mysqlDump(): BackupMethod {
  return { ...MYSQL_COMMANDS, obstacle: command(shellScript("mysql-obstacle.sh", import.meta.url)) };
}
