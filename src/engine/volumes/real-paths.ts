import { unique } from "../../core/data.ts";
import { shellCommand } from "../../core/shell.ts";
import { shellScript } from "../../core/shell-script.ts";
import type { Engine } from "../docker/engine.ts";
import { BRIEF } from "../docker/limits.ts";
import { Helper } from "./helper.ts";
import type { VolumeTools } from "./tools.ts";

const REAL_PATHS = shellScript("scripts/real-paths.sh", import.meta.url);
const HOST_ROOT = "/host";

/** Where each of some absolute paths leads on the engine's host. The part of one that does not exist stays as it is. */
export async function realPaths(
  engine: Engine,
  tools: VolumeTools,
  paths: readonly string[],
): Promise<Map<string, string>> {
  const asked = unique(paths);
  if (asked.length === 0) return new Map();
  // A link may lead anywhere, and a mount of the path itself would not tell where.
  const mounts = [{ source: "/", target: HOST_ROOT, readOnly: true }];
  const helper = await Helper.start(engine, tools.project, tools.image, { mounts });
  try {
    const command = shellCommand(REAL_PATHS, HOST_ROOT, ...asked);
    const { stdout } = await helper.run("the links among the host's folders", command, { silence: BRIEF });
    const found = stdout.split("\0");
    return new Map(asked.map((path, index) => [path, withoutDesktopPrefix(found[index] || path)]));
  } finally {
    await helper.remove();
  }
}

/** Docker Desktop has the user's folders under a prefix in its virtual machine. */
export function withoutDesktopPrefix(path: string): string {
  return path.replace(/^\/host_mnt(?=\/)/, "");
}
