import { camelCase } from "../core/names.ts";

/** The property of a client that holds a command. `bind` and `detect` are the client's own. */
export function commandKey(path: readonly string[]): string {
  const key = camelCase(path.at(-1) ?? "");
  return path.length === 1 && (key === "bind" || key === "detect") ? `${key}Command` : key;
}
