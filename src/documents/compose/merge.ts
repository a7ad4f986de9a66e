import type { Service } from "../../../generated/documents/compose-file.ts";
import { canonical, isRecord, mapValues } from "../../core/data.ts";

/** Lists that are one value, and so are replaced and not added to. */
const WHOLE_LISTS = ["command", "entrypoint", "healthcheck.test"];
/** Lists in which a later entry for the same place in the container replaces an earlier one. */
const BY_TARGET = ["volumes", "configs", "secrets"];

/** Lays one normalised service over another, by the rules that Compose has for an override file. */
export function mergeServices(base: Service, over: Service): Service {
  return mergeAt("", base, over) as Service;
}

function mergeAt(path: string, base: unknown, over: unknown): unknown {
  if (over === undefined || (over === null && isRecord(base))) return base;
  if (isRecord(base) && isRecord(over)) {
    const merge = (value: unknown, key: string): unknown =>
      mergeAt(path ? `${path}.${key}` : key, Object.hasOwn(base, key) ? base[key] : undefined, value);
    return { ...base, ...mapValues(over, merge) };
  }
  if (!Array.isArray(base) || !Array.isArray(over) || WHOLE_LISTS.includes(path)) return over;
  const identity = (item: unknown): unknown =>
    BY_TARGET.includes(path) && isRecord(item) && item.target ? item.target : JSON.stringify(canonical(item));
  return [...new Map([...base, ...over].map((item) => [identity(item), item])).values()];
}
