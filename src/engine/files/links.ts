import { posix } from "node:path";
import type { Engine } from "../docker/engine.ts";

/** Where a path in a container leads, past the links of its image. What does not exist yet is taken as it is written. */
export async function realPath(engine: Engine, container: string, path: string): Promise<string> {
  let real = "/";
  for (const name of path.split("/").filter(Boolean)) {
    const next = posix.join(real, name);
    real = (await engine.docker.linkTarget(container, next)) ?? next;
  }
  return real;
}
