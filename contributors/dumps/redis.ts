import { type BackupMethod, shellScript } from "homeport";

/**
 * How to back up a plain service that runs Redis or Valkey: `s.backup("/data", redisDump())`. `file` is the one that the
 * server starts from, which with `appendonly yes` is `appendonly.aof`.
 */
export function redisDump(file = "dump.rdb"): BackupMethod {
  return { ...snapshotCommands(file), file };
}

/** `redis-connect.sh` says what the arguments are. */
export function snapshotCommands(...args: readonly string[]): Pick<BackupMethod, "obstacle" | "contents" | "dump"> {
  return {
    obstacle: ["sh", "-ec", shellScript("redis-obstacle.sh", import.meta.url), ...args],
    contents: ["sh", "-ec", shellScript("redis-contents.sh", import.meta.url), ...args],
    dump: ["sh", "-ec", shellScript("redis-dump.sh", import.meta.url), ...args],
  };
}
