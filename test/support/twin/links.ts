// The links on the twin's host, and a STAND-IN for real-paths.sh. test/engine/real-paths.test.ts holds it to the script.
import { posix } from "node:path";
import { shellScript } from "../../../src/core/shell-script.ts";

const REAL_PATHS = shellScript("../../../src/engine/volumes/scripts/real-paths.sh", import.meta.url);
const MOST_LINKS = 40;

export function realPath({ links }, path) {
  const rest = path.split("/");
  let real = "/";
  for (let followed = 0; rest.length > 0; ) {
    const next = posix.join(real, rest.shift());
    const target = followed < MOST_LINKS && links.get(next);
    if (!target) real = next;
    else {
      followed++;
      if (target.startsWith("/")) real = "/";
      rest.unshift(...target.split("/"));
    }
  }
  return real;
}

/** The programs, with a shell that also knows that script. */
export function withRealPaths(programs, host) {
  return {
    ...programs,
    sh(process, ...args) {
      const [, script, _name, _root, ...paths] = args;
      if (script !== REAL_PATHS) return programs.sh(process, ...args);
      return process.print(paths.map((path) => `${realPath(host, path)}\0`).join(""));
    },
  };
}
