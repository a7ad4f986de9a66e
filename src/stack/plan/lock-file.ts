import { existsSync } from "node:fs";
import { canonical, isRecord, mapValues } from "../../core/data.ts";
import { DIGEST } from "../../core/image-name.ts";
import { HomeportError } from "../../core/problem.ts";
import { readText } from "../../core/text-file.ts";

const FORMAT = 1;
const IMAGE = /^[\w][\w./:-]*$/;

/** What makes a stack get the same images on every machine. */
export interface ImageLock {
  /** By the name that the stack gives an image: the digest that its tag stood for. */
  readonly images: Readonly<Record<string, string>>;
  /** By the name that a contributor gives a default image: the one that it was. */
  readonly defaults: Readonly<Record<string, string>>;
}

export const EMPTY_LOCK: ImageLock = { images: {}, defaults: {} };

export function lockFileOf(stackFile: string): string {
  return stackFile.replace(/(\.[cm]?[jt]s)?$/, ".lock.json");
}

/** Nothing, if the stack has none. */
export function readLock(stackFile: string): ImageLock | undefined {
  const file = lockFileOf(stackFile);
  return existsSync(file) ? parseLock(readText(file), file) : undefined;
}

/** Each entry ends in a line of its own that never changes, so git merges changes to neighbouring entries. */
export function formatLock({ images, defaults }: ImageLock): string {
  const sections = canonical({
    defaults: mapValues(defaults, (image) => ({ image })),
    images: mapValues(images, (digest) => ({ digest })),
  });
  return `${JSON.stringify({ format: FORMAT, ...sections }, null, 2)}\n`;
}

function parseLock(text: string, file: string): ImageLock {
  const refuse = (message: string, line?: number): never => {
    const hint = "Take the file from git again. Or delete it, and `homeport pin` writes it anew from what runs.";
    throw new HomeportError({ message, hint, place: { file, line } });
  };
  const lineWith = (isIt: (line: string) => boolean): number | undefined =>
    text.split("\n").findIndex(isIt) + 1 || undefined;
  const conflict = lineWith((line) => line.startsWith("<<<<<<< "));
  if (conflict) refuse("the lock file has a merge conflict", conflict);
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {}
  const lock = isRecord(value) ? value : refuse("the lock file is damaged: it is not whole JSON");
  if (typeof lock.format === "number" && lock.format > FORMAT) {
    const message = `the lock file has format ${lock.format}, and this homeport reads ${FORMAT}`;
    throw new HomeportError({ message, hint: "Upgrade homeport.", place: { file } });
  }
  const section = (name: string, field: string, form: RegExp): Record<string, string> => {
    const entries = lock[name];
    if (lock.format !== FORMAT || !isRecord(entries))
      return refuse(`this is not a lock file: it needs a format, images and defaults`);
    return mapValues(entries, (entry, key) => {
      const held = isRecord(entry) ? entry[field] : undefined;
      if (typeof held === "string" && form.test(held)) return held;
      return refuse(
        `the ${field} of ${key} is missing or damaged`,
        lineWith((line) => line.includes(JSON.stringify(key))),
      );
    });
  };
  return { images: section("images", "digest", DIGEST), defaults: section("defaults", "image", IMAGE) };
}
