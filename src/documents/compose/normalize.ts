import type { Service } from "../../../generated/documents/compose-file.ts";
import { isRecord, mapValues } from "../../core/data.ts";
import { parseMount } from "./mounts.ts";
import { parsePort } from "./ports.ts";
import { hasVariables } from "./template.ts";

type Normalizer = (value: unknown) => unknown;

/** `["A=1", "B"]` becomes `{ A: "1", B: null }`. */
const assignments: Normalizer = (value) => {
  if (!Array.isArray(value)) return value;
  const pairs = value.map((item: string) => /^([^=]*)(?:=(.*))?$/s.exec(item) ?? []);
  // Compose interpolates values and not keys.
  if (pairs.some(([, key = ""]) => hasVariables(key))) return value;
  return Object.fromEntries(pairs.map(([, key = "", text]) => [key.replaceAll("$$", "$"), text ?? null]));
};

const namesTo =
  (entry: unknown): Normalizer =>
  (value) =>
    Array.isArray(value) ? Object.fromEntries(value.map((name) => [name, entry])) : value;

const eachShort =
  (parse: (short: string) => unknown): Normalizer =>
  (value) =>
    (value as unknown[]).flatMap((item) =>
      isRecord(item) || hasVariables(String(item)) ? item : (parse(String(item)) ?? item),
    );

const list: Normalizer = (value) => [value].flat();

const NORMALIZERS: Readonly<Record<string, Normalizer>> = {
  annotations: assignments,
  environment: assignments,
  labels: assignments,
  sysctls: assignments,
  depends_on: namesTo({ condition: "service_started" }),
  networks: namesTo(null),
  ports: eachShort(parsePort),
  volumes: eachShort(parseMount),
  dns: list,
  dns_search: list,
  env_file: list,
  tmpfs: list,
};

/** Turns each short form of a valid service into the long one, so that everything after it sees one form. */
export function normalizeService(service: Service): Service {
  const normalize = (value: unknown, key: string): unknown =>
    value !== undefined && Object.hasOwn(NORMALIZERS, key) ? NORMALIZERS[key]?.(value) : value;
  return mapValues(service as Record<string, unknown>, normalize) as Service;
}
