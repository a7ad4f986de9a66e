import { chmodSync, existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync } from "node:fs";
import { homedir } from "node:os";
import { basename, join } from "node:path";
import { execute, type RunOptions } from "../src/command/execute.ts";
import { digest } from "../src/core/data.ts";
import { formatSeconds } from "../src/core/duration.ts";

const HEARTBEAT = 20_000;

export const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "homeport", "lab");

const underway = new Map<string, Promise<string>>();

/**
 * A folder in the cache, made once for each recipe. It gets its name only when it is whole, so an interrupted set-up
 * resumes with the steps that had not finished.
 */
export function cached(title: string, recipe: unknown, make: (folder: string) => Promise<void>): Promise<string> {
  const folder = cacheFolder(title, recipe);
  const name = basename(folder);
  const build = async (): Promise<string> => {
    if (existsSync(folder)) return folder;
    const draft = draftFolder(name);
    await withProgress(`Preparing ${title}`, () => make(draft));
    // Another process may have finished the same step meanwhile.
    if (existsSync(folder)) rmSync(draft, { recursive: true });
    else renameSync(draft, folder);
    return folder;
  };
  const result = underway.get(name) ?? build();
  underway.set(name, result);
  return result;
}

export function cacheFolder(title: string, recipe: unknown): string {
  return join(CACHE, `${title.toLowerCase().replace(/[^a-z0-9.]+/g, "-")}-${digest(recipe).slice(0, 8)}`);
}

/** A scratch folder of this process's own. Those of processes that died are cleared away. */
export function draftFolder(name: string): string {
  const drafts = join(CACHE, "drafts");
  mkdirSync(drafts, { recursive: true });
  for (const owner of readdirSync(drafts)) {
    if (!existsSync(`/proc/${owner}`) && process.platform === "linux") {
      rmSync(join(drafts, owner), { recursive: true, force: true });
    }
  }
  const own = join(drafts, String(process.pid));
  mkdirSync(own, { recursive: true });
  // A new one each time, because steps run side by side and two may unpack the same thing.
  const draft = mkdtempSync(join(own, `${name}-`));
  chmodSync(draft, 0o755);
  return draft;
}

export async function withProgress<T>(title: string, work: () => Promise<T>): Promise<T> {
  const started = Date.now();
  const elapsed = (): string => formatSeconds(Math.round((Date.now() - started) / 1000) * 1000);
  say(`${title}…`);
  const heartbeat = setInterval(() => say(`${title}: ${elapsed()} so far`), HEARTBEAT);
  try {
    const result = await work();
    say(`${title}: done in ${elapsed()}`);
    return result;
  } finally {
    clearInterval(heartbeat);
  }
}

export function say(line: string): void {
  process.stderr.write(`${line}\n`);
}

/** Runs a program that is expected to succeed, and returns what it printed. */
export async function run(argv: readonly string[], options?: RunOptions): Promise<string> {
  return (await execute(argv, options)).unwrap().stdout;
}
