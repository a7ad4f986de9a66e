import type { ComposeFile, Service } from "../../../generated/documents/compose-file.ts";
import { canonical, isRecord, mapValues, type Path } from "../../core/data.ts";
import { parseMount } from "./mounts.ts";
import { asMap } from "./normalize.ts";
import { parsePort } from "./ports.ts";

/** Settings that are one value, and so are replaced and not added to. */
const WHOLE = /^services \S+ (command|entrypoint|healthcheck test|ulimits \S+)$/;
const DEDUPLICATED = /^services \S+ (ports|volumes)$/;

/** For each list in which a later entry replaces an earlier one, what makes two entries the same. */
const IDENTITIES: Readonly<Record<string, (item: never) => unknown>> = {
  volumes: (mount: string | { target?: string }) =>
    typeof mount === "string" ? (parseMount(mount)?.target ?? mount) : mount.target,
  devices: (device: string | { target?: string }) =>
    typeof device === "string" ? (device.split(":")[1] ?? device) : device.target,
  configs: (config: string | { source?: string; target?: string }) =>
    typeof config === "string" ? `/${config}` : (config.target ?? `/${config.source}`),
  secrets: (secret: string | { source?: string; target?: string }) =>
    typeof secret === "string" ? `/run/secrets/${secret}` : (secret.target ?? `/run/secrets/${secret.source}`),
  env_file: (file: string | { path: string }) => (typeof file === "string" ? file : file.path),
  config: (pool: { subnet?: string }) => pool.subnet,
  ports: (given: string | number | object) => {
    const port = typeof given === "object" ? given : (parsePort(given)?.[0] ?? { target: given });
    const { host_ip = "0.0.0.0", published, target, protocol = "tcp" } = port as Record<string, unknown>;
    return [host_ip, published, target, protocol].join();
  },
};

/** Lays one Compose file over another, by the rules that Compose has for an override file. */
export function mergeFiles(base: ComposeFile, over: ComposeFile): ComposeFile {
  return mergeAt([], base, over) as ComposeFile;
}

export function mergeServices(base: Service, over: Service): Service {
  return mergeAt(["services", "any"], base, over) as Service;
}

function mergeAt(path: Path, given: unknown, givenOver: unknown): unknown {
  const key = String(path.at(-1));
  if (givenOver === undefined) return given;
  // Compose drops repeated ports and mounts within one list too.
  if (given === undefined) return DEDUPLICATED.test(wordsOf(path)) ? mergeAt(path, [], givenOver) : givenOver;
  if (WHOLE.test(wordsOf(path))) return givenOver;
  const [base, over] = path.length > 2 ? [asMap(key, given), asMap(key, givenOver)] : [given, givenOver];
  if (over === null) return typeof base === "object" ? base : over;
  if (isRecord(base) && isRecord(over)) return mergeMaps(path, base, over);
  return Array.isArray(base) && Array.isArray(over) ? mergeLists(key, base, over) : over;
}

function wordsOf(path: Path): string {
  return path.join(" ");
}

function mergeMaps(path: Path, base: Record<string, unknown>, over: Record<string, unknown>): unknown {
  // Another driver's options mean nothing to this one.
  if (path.at(-1) === "logging" && base.driver && over.driver && base.driver !== over.driver) return over;
  const merged = mapValues(over, (value, name) =>
    mergeAt([...path, name], Object.hasOwn(base, name) ? base[name] : undefined, value),
  );
  return { ...base, ...merged };
}

function mergeLists(key: string, base: readonly unknown[], over: readonly unknown[]): unknown[] {
  const identify = (Object.hasOwn(IDENTITIES, key) && IDENTITIES[key]) || (() => undefined);
  const items = [...base, ...over].map(
    (item) => [identify(item as never) ?? JSON.stringify(canonical(item)), item] as const,
  );
  return [...new Map(items).values()];
}
