import type { Service } from "../../../generated/documents/compose-file.ts";
import { isRecord, mapValues } from "../../core/data.ts";
import { parseMount } from "./mounts.ts";
import { parsePort } from "./ports.ts";
import { hasVariables } from "./template.ts";

type Normalizer = (value: unknown) => unknown;

const isWords = (value: unknown): value is string[] =>
  Array.isArray(value) && value.every((item) => typeof item === "string");

/** `["A=1", "B"]` becomes `{ A: "1", B: null }`. */
const assignments: Normalizer = (value) => {
  if (!isWords(value)) return value;
  const pairs = value.map((item) => /^([^=]*)(?:=(.*))?$/s.exec(item) ?? []);
  // Compose interpolates values and not keys.
  if (pairs.some(([, key = ""]) => key === "" || hasVariables(key))) return value;
  return Object.fromEntries(pairs.map(([, key = "", text]) => [key.replaceAll("$$", "$"), text ?? null]));
};

const namesTo =
  (entry: unknown): Normalizer =>
  (value) =>
    isWords(value) && !value.some(hasVariables) ? Object.fromEntries(value.map((name) => [name, entry])) : value;

const hosts: Normalizer = (value) =>
  isRecord(value)
    ? Object.entries(value).flatMap(([host, addresses]) => [addresses].flat().map((address) => `${host}=${address}`))
    : value;

const eachShort =
  (parse: (short: string) => unknown): Normalizer =>
  (value) =>
    (value as unknown[]).map((item) =>
      isRecord(item) || hasVariables(String(item)) ? item : (parse(String(item)) ?? item),
    );

const list: Normalizer = (value) => (value === null ? value : [value].flat());

/** For settings with two forms, the one in which they can be merged. */
const MERGEABLE: Readonly<Record<string, Normalizer>> = {
  annotations: assignments,
  environment: assignments,
  labels: assignments,
  sysctls: assignments,
  args: assignments,
  additional_contexts: assignments,
  depends_on: namesTo({ condition: "service_started" }),
  networks: namesTo(null),
  models: namesTo(null),
  extra_hosts: hosts,
  build: (value) => (typeof value === "string" ? { context: value } : value),
  dns: list,
  dns_search: list,
  env_file: list,
  label_file: list,
  tmpfs: (value) => (typeof value === "string" ? [value] : value),
};

const LONG_FORMS: Readonly<Record<string, Normalizer>> = {
  ...MERGEABLE,
  // A range stays as it is: it may stand for thousands of ports.
  ports: eachShort((short) => (/\d-\d+(\/\w+)?$/.test(short) ? undefined : parsePort(short)?.[0])),
  volumes: eachShort(parseMount),
};

export function asMap(setting: string, value: unknown): unknown {
  return Object.hasOwn(MERGEABLE, setting) ? MERGEABLE[setting]?.(value) : value;
}

/** Turns each short form of a valid service into the long one, so that everything after it sees one form. */
export function normalizeService(service: Service): Service {
  const normalize = (value: unknown, key: string): unknown =>
    value !== undefined && Object.hasOwn(LONG_FORMS, key) ? LONG_FORMS[key]?.(value) : value;
  return mapValues(service as Record<string, unknown>, normalize) as Service;
}
