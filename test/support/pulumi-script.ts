// A STAND-IN for the `pulumi` command, for what the lab's cannot do: open an ESC environment, read encrypted credentials, or hang.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { scratchFolder } from "./scratch.ts";

/** It runs `script` for any command but `version`. */
export function pulumiScript(script) {
  const folder = scratchFolder();
  const log = join(folder, "pulumi.log");
  const source = `#!/bin/sh\n[ "$2" = version ] && exec echo v3.258.0\necho "$*" >> "$0.log"\n${script}\n`;
  writeFileSync(join(folder, "pulumi"), source, { mode: 0o755 });
  return {
    PATH: folder + delimiter + process.env.PATH,
    calls: () => (existsSync(log) ? readFileSync(log, "utf8").trimEnd().split("\n") : []),
  };
}
