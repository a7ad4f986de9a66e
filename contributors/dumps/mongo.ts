import { type BackupMethod, shellScript } from "homeport";

/** As long as a backup of files may pause a service by default. */
const LONGEST_LOCK_IN_SECONDS = 90;
/** What a slow machine dumps well within that time. */
const LARGEST_LOCKED_IN_MEGABYTES = 500;

/** How to back up a plain service that runs the official `mongo` image, or one that is built on it: `s.backup("/data/db", mongoDump())`. */
export function mongoDump(): BackupMethod {
  return {
    obstacle: ["sh", "-ec", shellScript("mongo-obstacle.sh", import.meta.url), String(LARGEST_LOCKED_IN_MEGABYTES)],
    contents: ["sh", "-ec", shellScript("mongo-contents.sh", import.meta.url)],
    dump: ["sh", "-ec", shellScript("mongo-dump.sh", import.meta.url), String(LONGEST_LOCK_IN_SECONDS)],
    load: ["sh", "-ec", shellScript("mongo-load.sh", import.meta.url)],
  };
}
