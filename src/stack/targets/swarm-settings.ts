// Compose's settings in Swarm's terms. What has no counterpart is named, and never dropped in silence.
import type { Service, ServiceDeploy, ServicePort, ServiceVolume } from "../../../generated/documents/compose-file.ts";
import { canonical, deepMerge, mapValues, pick, unlessEmpty } from "../../core/data.ts";
import { isOn, mountsOf } from "../../documents/compose/mounts.ts";
import { parsePort } from "../../documents/compose/ports.ts";
import { networksOf } from "../../documents/compose/references.ts";

/** Swarm has no `none`. Services that ask for no network share this one, which leads nowhere. */
export const ISOLATED = "homeport-none";

const TAKEN =
  `pull_policy cap_add cap_drop command configs credential_spec deploy dns dns_search entrypoint environment extra_hosts
  healthcheck hostname image init isolation labels logging read_only secrets stdin_open stop_grace_period stop_signal
  sysctls tty ulimits user working_dir depends_on`.split(/\s+/);
const TRANSLATED =
  "cpus mem_limit mem_reservation network_mode networks pids_limit ports restart scale shm_size tmpfs volumes".split(
    " ",
  );
/** These change nothing about a running container, or have been acted on already. */
const IMMATERIAL = /^(attach|develop|expose|profiles|pull_refresh_after|x-.*)$/;

const CONDITIONS: Readonly<Record<string, string>> = { no: "none", "on-failure": "on-failure" };

interface Translation {
  readonly spec: Service;
  readonly ignored: readonly string[];
}

export function translate(spec: Service, { isJob }: { readonly isJob: boolean }): Translation {
  const ports = (spec.ports ?? []).flatMap((port) => (typeof port === "object" ? port : (parsePort(port) ?? [])));
  const mode = spec.deploy?.endpoint_mode === "vip" ? "ingress" : "host";
  const translated = {
    ...pick(spec as Record<string, unknown>, TAKEN),
    deploy: deployOf(spec, isJob),
    networks: networksIn(spec),
    network_mode: spec.network_mode === "host" ? "host" : undefined,
    ports: unlessEmpty(ports.map(({ target, published, protocol }) => ({ target, published, protocol, mode }))),
    volumes: unlessEmpty([...mountsOf(spec).map(mountOf), ...memoryMounts(spec)]),
  };
  return {
    spec: canonical(translated) as Service,
    ignored: [
      // A task has its node's default SELinux label, which matters only on a node that enforces it.
      ...ignoredIn(spec, ports).filter(
        (key) => key !== "security_opt" || String(spec.security_opt) !== "label=disable",
      ),
      ...(isJob && /^on-failure/.test(spec.restart ?? "") ? ["a job's restart policy"] : []),
    ],
  };
}

function ignoredIn(spec: Service, ports: readonly ServicePort[]): string[] {
  const known = [...TAKEN, ...TRANSLATED];
  const attachments = Object.entries(spec.networks ?? {}).flatMap(([network, settings]) =>
    Object.keys(settings ?? {}).flatMap((key) => (key === "aliases" ? [] : `${key} on the network ${network}`)),
  );
  return [
    ...Object.keys(canonical(spec)).filter((key) => !known.includes(key) && !IMMATERIAL.test(key)),
    ...attachments,
    ...(/^(host|none|)$/.test(spec.network_mode ?? "")
      ? []
      : [`network_mode ${spec.network_mode}, and uses the network default`]),
    ...ports.flatMap(({ host_ip, published, target }) =>
      host_ip && host_ip !== "0.0.0.0"
        ? `host_ip ${host_ip}, so port ${published ?? target} is open on every address`
        : [],
    ),
    ...(mountsOf(spec).some(({ bind }) => bind?.selinux) ? ["SELinux labels of mounts"] : []),
    ...(hasMemoryOptions(spec) ? ["options of tmpfs mounts other than size"] : []),
    ...(spec.deploy?.resources?.reservations?.devices ? ["reserved devices"] : []),
  ];
}

function deployOf(spec: Service, isJob: boolean): ServiceDeploy {
  const [policy, attempts] = (isJob ? "no" : (spec.restart ?? "always")).split(":");
  const text = (value: unknown): string | undefined => (value === undefined ? undefined : String(value));
  const defaults = {
    // As under Compose, a name stands for the containers' own addresses, and no balancer cuts idle connections.
    endpoint_mode: "dnsrr",
    mode: isJob ? "replicated-job" : undefined,
    replicas: spec.scale,
    restart_policy: {
      condition: CONDITIONS[policy ?? ""] ?? "any",
      max_attempts: attempts,
    },
    resources: {
      limits: { cpus: spec.cpus, memory: text(spec.mem_limit), pids: spec.pids_limit },
      reservations: { memory: text(spec.mem_reservation) },
    },
  };
  const { resources, ...deploy } = canonical(deepMerge<ServiceDeploy>(defaults, spec.deploy));
  const { devices: _, ...reservations } = resources?.reservations ?? {};
  const counted = [resources?.limits ?? {}, reservations].map((one) =>
    unlessEmpty(canonical({ ...one, cpus: text(one.cpus) })),
  );
  return { ...deploy, resources: unlessEmpty(canonical({ limits: counted[0], reservations: counted[1] })) };
}

function networksIn(spec: Service): Service["networks"] {
  if (spec.network_mode === "host") return undefined;
  if (spec.network_mode) return { [spec.network_mode === "none" ? ISOLATED : "default"]: null };
  const own = mapValues(
    Object.fromEntries(Object.entries(spec.networks ?? {})),
    (one) => one?.aliases && { aliases: one.aliases },
  );
  return Object.fromEntries(networksOf(spec).map((name) => [name, own[name] ?? null]));
}

function mountOf({ bind, volume, tmpfs, ...mount }: ServiceVolume): ServiceVolume {
  return {
    ...mount,
    read_only: isOn(mount.read_only) || undefined,
    bind: bind?.propagation ? { propagation: bind.propagation } : undefined,
    volume: unlessEmpty(volume ?? {}),
    tmpfs: tmpfs?.size ? { size: bytesOf(tmpfs.size) } : undefined,
  };
}

function memoryMounts({ tmpfs = [], shm_size }: Service): ServiceVolume[] {
  const entries = [tmpfs, shm_size === undefined ? [] : `/dev/shm:size=${shm_size}`].flat();
  return entries.map((entry) =>
    mountOf({ type: "tmpfs", target: entry.split(":")[0], tmpfs: { size: /[:,]size=([^,]+)/.exec(entry)?.[1] } }),
  );
}

function hasMemoryOptions(spec: Service): boolean {
  const short = [spec.tmpfs ?? []].flat().some((entry) => /[:,](?!size=)/.test(entry));
  return short || mountsOf(spec).some(({ tmpfs }) => tmpfs?.mode !== undefined);
}

/** What is not a size stays as it is, for Docker to refuse. */
function bytesOf(size: string | number): string | number {
  const [, amount, unit = ""] = /^([\d.]+) ?([kmgt]?)i?b?$/i.exec(String(size)) ?? [];
  return amount ? Math.round(Number(amount) * 1024 ** (unit ? "kmgt".indexOf(unit.toLowerCase()) + 1 : 0)) : size;
}
