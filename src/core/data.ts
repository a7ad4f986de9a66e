import { createHash } from "node:crypto";
import { HomeportError } from "./problem.ts";

export const DEEPEST = 64;

/** A plain object: no array, no class instance. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  if (typeof value !== "object" || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

export function mapValues<T, U>(
  record: Readonly<Record<string, T>>,
  change: (value: T, key: string) => U,
): Record<string, U> {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, change(value, key)]));
}

export function pick<T>(record: Readonly<Record<string, T>>, keys: Iterable<string>): Record<string, T> {
  return Object.fromEntries([...keys].flatMap((key) => (Object.hasOwn(record, key) ? [[key, record[key] as T]] : [])));
}

export type Path = readonly (string | number)[];

export function valueAt(root: unknown, path: Path): unknown {
  return path.reduce((node, step) => (node as Record<string, unknown> | null | undefined)?.[step], root);
}

/** Reads as `services.web.ports[0]`. */
export function formatPath(path: Path): string {
  return path.map((step, index) => (typeof step === "number" ? `[${step}]` : index === 0 ? step : `.${step}`)).join("");
}

/** Copies nested data, passing everything that is neither a plain object nor an array through `change`. */
export function mapLeaves(value: unknown, change: (leaf: unknown, path: Path) => unknown, path: Path = []): unknown {
  if (path.length > DEEPEST) {
    throw new HomeportError({
      message: `${formatPath(path.slice(0, 4))}… is nested more than ${DEEPEST} levels deep, or holds itself`,
    });
  }
  if (Array.isArray(value)) return value.map((item, index) => mapLeaves(item, change, [...path, index]));
  if (isRecord(value)) return mapValues(value, (item, key) => mapLeaves(item, change, [...path, key]));
  return change(value, path);
}

/** Merges objects key by key. Anything else in `patch`, a list included, replaces what was there. */
export function deepMerge<T>(base: T, patch: unknown): T {
  if (!isRecord(base) || !isRecord(patch)) return (patch === undefined ? base : patch) as T;
  return {
    ...base,
    ...mapValues(patch, (value, key) => deepMerge(Object.hasOwn(base, key) ? base[key] : undefined, value)),
  };
}

/** Orders by code unit, so that the result is the same in every locale. */
export function compareText(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}

/** A deep copy with sorted keys and no `undefined`, so that equal data serialises equally. */
export function canonical<T>(value: T, { sorted = true } = {}): T {
  if (Array.isArray(value)) return value.map((item) => canonical(item, { sorted })) as T;
  if (!isRecord(value)) return value;
  const entries = Object.entries(value).filter(([, item]) => item !== undefined);
  if (sorted) entries.sort(([a], [b]) => compareText(a, b));
  return Object.fromEntries(entries.map(([key, item]) => [key, canonical(item, { sorted })])) as T;
}

/** A short fingerprint of plain data. */
export function digest(value: unknown): string {
  return createHash("sha256")
    .update(JSON.stringify(canonical(value)))
    .digest("hex")
    .slice(0, 16);
}

/** Leaves an empty list or map out of the data that holds it. */
export function unlessEmpty<T extends object>(value: T): T | undefined {
  return Object.keys(value).length > 0 ? value : undefined;
}

export function unique<T>(items: Iterable<T>): T[] {
  return [...new Set(items)];
}

export function groupBy<T>(items: Iterable<T>, keyOf: (item: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const group = groups.get(keyOf(item));
    if (group) group.push(item);
    else groups.set(keyOf(item), [item]);
  }
  return groups;
}

/** Runs `make` on the first call only. */
export function once<T>(make: () => T): () => T {
  let made: { value: T } | undefined;
  return () => {
    made ??= { value: make() };
    return made.value;
  };
}

/** Makes each value once, by its key. */
export function memoized<T>(make: (key: string) => T): (key: string) => T {
  const made = new Map<string, T>();
  return (key) => {
    if (!made.has(key)) made.set(key, make(key));
    return made.get(key) as T;
  };
}
