import { readFileSync } from "node:fs";

const HEADER = /^(?:#.*\n|\n)*/;
const SOURCED_FILE = /^\. (\.\.?\/[\w./-]+\.sh)$/gm;

/**
 * Reads a shell script that lies beside a module, for `sh -c`: `shellScript("dump.sh", import.meta.url)`. The comments at its top are
 * left out, so a change to them restarts nothing. A line such as `. ./connect.sh` is replaced by that file, which no container has.
 */
export function shellScript(path: string, moduleUrl: string): string {
  const url = new URL(path, moduleUrl);
  return readFileSync(url, "utf8")
    .replace(/^\ufeff|\r(?=\n)/g, "")
    .replace(HEADER, "")
    .trimEnd()
    .replace(SOURCED_FILE, (_, sourced: string) => shellScript(sourced, url.href));
}
