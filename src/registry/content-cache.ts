// Docker Hub counts each manifest that is read as a pull. What has a digest never changes, so it is read only once.

import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { writeText } from "../core/text-file.ts";

export function digestOf(content: Buffer, algorithm = "sha256"): string {
  return `${algorithm}:${createHash(algorithm).update(content).digest("hex")}`;
}

/** A cache that is damaged, or that cannot be written, only costs a request. */
export async function cachedContent(digest: string, download: () => Promise<Buffer>): Promise<Buffer> {
  const [algorithm, hash = ""] = digest.split(":");
  const file = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "homeport", "manifests", hash);
  try {
    const kept = readFileSync(file);
    if (digestOf(kept, algorithm) === digest) return kept;
  } catch {}
  const content = await download();
  try {
    writeText(file, content, 0o600);
  } catch {}
  return content;
}
