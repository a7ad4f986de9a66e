// GitLab reads more forms than its own schema has.

import { isRecord, mapValues } from "../../core/data.ts";

/** Anchors and references put lists into these, and GitLab flattens them. */
const FLATTENED = [
  "rules",
  "needs",
  "stages",
  "cache",
  "services",
  "include",
  "script",
  "before_script",
  "after_script",
  "pre_get_sources_script",
];
/** What is in these is the user's own, and has no keywords. */
const OPAQUE = ["variables", "inputs", "matrix", "spec"];

function withTextValue(variable: unknown): unknown {
  const isScalar = isRecord(variable) && ["number", "boolean"].includes(typeof variable.value);
  return isScalar ? { ...variable, value: String(variable.value) } : variable;
}

/** Gives lists and variables the one form that the schema has for them. */
export function normalize(value: unknown, key = ""): unknown {
  if (key === "variables" && isRecord(value)) return mapValues(value, withTextValue);
  if (OPAQUE.includes(key)) return value;
  if (Array.isArray(value))
    return (FLATTENED.includes(key) ? value.flat(Number.POSITIVE_INFINITY) : value).map((item) => normalize(item));
  return isRecord(value) ? mapValues(value, normalize) : value;
}

/** A key with no value counts as absent, once it has cancelled what a job inherits. */
export function withoutNulls(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutNulls);
  return isRecord(value) ? mapValues(value, (member) => withoutNulls(member) ?? undefined) : value;
}
