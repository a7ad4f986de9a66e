import { mapLeaves } from "../../core/data.ts";

/** No Compose setting can be this text, because it is not a valid template. */
const NULL = "$(null)";

/** Pulumi takes a null for a property that is not there, and would see no change when one is added. */
export function hideNulls<T>(settings: T): T {
  return mapLeaves(settings, (leaf) => (leaf === null ? NULL : leaf)) as T;
}

export function restoreNulls<T>(settings: T): T {
  return mapLeaves(settings, (leaf) => (leaf === NULL ? null : leaf)) as T;
}
