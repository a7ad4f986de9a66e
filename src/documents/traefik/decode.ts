// Traefik turns every value of a file into text, and then reads that as the type of the setting. This reads data the same
// way, and gives each key and each value its one spelling. What Traefik would refuse stays as it is, for the check to tell.

import { deepMerge, isRecord, mapValues } from "../../core/data.ts";
import type { SettingSchema } from "../../core/model.ts";

type Scalar = string | number | boolean;

const TRUE = /^(1|t|T|TRUE|true|True)$/;
const FALSE = /^(0|f|F|FALSE|false|False)$/;
const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
const SECTIONS = ["http", "tcp", "udp", "tls"];

export function decode(value: unknown, schema: SettingSchema): unknown {
  const { items = {} } = schema;
  if (value === null) return undefined;
  if (isRecord(value)) return decodeMap(value, schema);
  if (Array.isArray(value)) return value.map((item) => decode(item, items) ?? item);
  return ["string", "number", "boolean"].includes(typeof value) ? decodeScalar(value as Scalar, schema) : value;
}

function decodeMap(
  map: Readonly<Record<string, unknown>>,
  { properties = {}, additionalProperties }: SettingSchema,
): object {
  // A plugin's settings are its own.
  if (additionalProperties === undefined && Object.keys(properties).length === 0) return map;
  const names = new Map(Object.keys(properties).map((name) => [name.toLowerCase(), name]));
  const decoded = new Map<string, unknown>();
  for (const [key, member] of Object.entries(map)) {
    const name = names.get(key.toLowerCase());
    const schema = name === undefined ? additionalProperties : properties[name];
    const read = schema ? decode(member, schema) : (member ?? undefined);
    if (read !== undefined) decoded.set(name ?? key, deepMerge(decoded.get(name ?? key), read));
  }
  return Object.fromEntries(decoded);
}

function decodeScalar(value: Scalar, { type = [], items = {} }: SettingSchema): unknown {
  if (type.length === 0 || type.includes(typeof value)) return value;
  const text = textOf(value);
  if (type.includes("boolean") && (TRUE.test(text) || FALSE.test(text))) return TRUE.test(text);
  if (type.includes("string")) return text;
  if (["number", "integer"].some((one) => type.includes(one))) return NUMBER.test(text) ? Number(text) : value;
  if (type.includes("array")) return text === "" ? [] : text.split(",").map((item) => decode(item.trim(), items));
  return type.includes("object") ? decodeSwitch(value) : value;
}

/** A section that may be empty is a switch as well. */
function decodeSwitch(value: Scalar): unknown {
  if (/^(true|)$/i.test(String(value))) return {};
  return FALSE.test(String(value)) ? undefined : value;
}

function textOf(value: Scalar): string {
  return typeof value === "number" && !Number.isInteger(value) ? value.toFixed(6) : String(value);
}

/** Traefik passes over a section that has no value, and refuses one that is an empty map, which is how that would be written. */
export function withoutEmptySections(dynamic: unknown): unknown {
  if (!isRecord(dynamic)) return dynamic;
  const unlessEmpty = (value: unknown): unknown =>
    isRecord(value) && Object.values(value).every((member) => member === undefined) ? undefined : value;
  return mapValues(dynamic, (section, name) =>
    SECTIONS.includes(name) && isRecord(section) ? unlessEmpty(mapValues(section, unlessEmpty)) : section,
  );
}
