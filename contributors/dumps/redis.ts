import type { BackupMethod } from "homeport";
import { PATIENTLY, script, WAIT_TO_DUMP } from "./shell.ts";

/** Prints a directive's value from the container's command, which may be a line for a shell, or from a file that the command names. */
const DIRECTIVE = `directive() {
  {
    printf '%s\\n' "$HOMEPORT_COMMAND" | grep -oE '[^ ]+[.]conf' | while read -r file; do
      sed -n "s/^[[:space:]]*$1[[:space:]][[:space:]]*//p" "$file" 2>/dev/null | tr -d '\\r' | unquoted
    done
    printf '%s\\n' "$HOMEPORT_COMMAND" | sed -nE "s/.*--$1 +(\\"[^\\"]*\\"|'[^']*'|[^ ]+).*/\\1/p" | unquoted | while IFS= read -r word; do
      case $word in \\$*) eval "printf '%s\\n' \\"\\$$(printf %s "$word" | tr -cd 'A-Za-z0-9_')\\"" ;; *) printf '%s\\n' "$word" ;; esac
    done
    printf '%s\\n' "$HOMEPORT_COMMAND" | sed -n "/^--$1\\$/{n;p;}"
  } | tail -n 1
}
unquoted() { sed -E "s/^\\"(.*)\\"\\$/\\1/; s/^'(.*)'\\$/\\1/"; }`;

/** redis-cli exits with 0 whatever the answer. */
const CONNECT = `port=$(directive port); password=$(directive requirepass)
ask() { redis-cli -p "\${port:-6379}" "$@"; }
is_up() {
  answer=$(ask ping 2>&1) || true
  case $answer in NOAUTH*) export REDISCLI_AUTH="\${password:-$REDIS_PASSWORD}"; answer=$(ask ping 2>&1) || true ;; esac
  [ "$answer" = PONG ] || { echo "$answer" >&2; false; }
}`;

/** A server reads only one of its two files when it starts, so a dump under the other's name would be lost with no error. */
const CHECK_FILE = `config() { ask config get "$1" | sed -n 2p; }
file=$(config dbfilename)
[ "$(config appendonly)" != yes ] || { file=$(config appendfilename); file=\${file:-appendonly.aof}; }
[ "\${file:-$0}" = "$0" ] || { echo "Redis starts from $file, and not from $0. Say so in the stack: redisDump(\\"$file\\")" >&2; exit 1; }`;

/** Through a file, because on standard output redis-cli leaves a marker after the snapshot's end. */
const SNAPSHOT = `snapshot=$(mktemp 2>/dev/null || mktemp -p /dev/shm); trap 'rm -f "$snapshot"' EXIT
ask --rdb "$snapshot" >&2
cat "$snapshot"`;

/**
 * How to back up a plain service that runs the official `redis` image: `s.backup("/data", redisDump())`. `file` is the one that the
 * server starts from, which with `appendonly yes` is `appendonly.aof`.
 */
export function redisDump(file = "dump.rdb"): BackupMethod {
  const dump = script(DIRECTIVE, PATIENTLY, CONNECT, `patiently ${WAIT_TO_DUMP} is_up`, CHECK_FILE, SNAPSHOT);
  return { dump: [...dump, file], file };
}
