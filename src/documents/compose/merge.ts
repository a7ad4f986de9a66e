import type { ComposeFile, Service } from "../../../generated/documents/compose-file.ts";
import { canonical, isRecord, mapValues, type Path } from "../../core/data.ts";
import { parseMount } from "./mounts.ts";
import { asMap } from "./normalize.ts";
import { parsePort } from "./ports.ts";

/** Settings that are one value, and so are replaced and not added to. */
const WHOLE = /^services\.[^ ]+ (command|entrypoint|healthcheck test|ulimits \S+)$/;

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
  if (givenOver === undefined) return given;
  const key = String(path.at(-1));
  // Compose drops repeated ports and mounts within one list too.
  if (given === undefined && path.length === 3 && Array.isArray(givenOver) && ["ports", "volumes"].includes(key)) {
    return mergeAt(path, [], givenOver);
  }
  if (given === undefined || WHOLE.test(path.join(" ").replace(" ", "."))) return givenOver;
  const [base, over] = path.length > 2 ? [asMap(key, given), asMap(key, givenOver)] : [given, givenOver];
  if (over === null) return isRecord(base) || Array.isArray(base) ? base : over;
  if (isRecord(base) && isRecord(over)) {
    // Another driver's options mean nothing to this one.
    if (key === "logging" && base.driver && over.driver && base.driver !== over.driver) return over;
    return {
      ...base,
      ...mapValues(over, (value, name) =>
        mergeAt([...path, name], Object.hasOwn(base, name) ? base[name] : undefined, value),
      ),
    };
  }
  if (!Array.isArray(base) || !Array.isArray(over)) return over;
  const identify = (Object.hasOwn(IDENTITIES, key) && IDENTITIES[key]) || (() => undefined);
  return [
    ...new Map(
      [...base, ...over].map((item) => [identify(item as never) ?? JSON.stringify(canonical(item)), item]),
    ).values(),
  ];
}
