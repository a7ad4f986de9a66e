import { type BackupMethod, shellScript } from "homeport";

/**
 * How to back up a plain service that runs the official `redis` image: `s.backup("/data", redisDump())`. `file` is the one that the
 * server starts from, which with `appendonly yes` is `appendonly.aof`.
 */
export function redisDump(file = "dump.rdb"): BackupMethod {
  return { dump: ["sh", "-ec", shellScript("redis-dump.sh", import.meta.url), file], file };
}
