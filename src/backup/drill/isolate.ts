// Turns a stack's plan into that of a copy which can reach nothing and change nothing.

import { posix } from "node:path";
import type { Service, ServiceVolume } from "../../../generated/documents/compose-file.ts";
import { canonical, deepMerge, mapValues, pick, unique, unlessEmpty } from "../../core/data.ts";
import { reachable, reversed } from "../../core/graph.ts";
import { isOn, mountsOf } from "../../documents/compose/mounts.ts";
import { escapeDollars } from "../../documents/compose/template.ts";
import type { Plan, PlannedService, PlannedVolume } from "../../stack/plan/plan.ts";
import { serviceGraph } from "../../stack/plan/relations.ts";
import { linksToOthers } from "../../stack/plan/shared.ts";
import { covers, hostPathOf } from "../candidates.ts";
import type { StackVolume } from "../stack-volume.ts";
import { isBindMount, mountPoint, plainName } from "../stack-volume.ts";
import { isHarmlessToRead, isSystemPath } from "../system-paths.ts";
import { drillProject } from "./copy.ts";

/** A setting is in the copy only if it is known to lead nowhere. So ports, labels, devices and privileges are not. */
const HARMLESS: readonly (keyof Service)[] = [
  ...(["image", "platform", "entrypoint", "command", "environment", "user", "group_add", "working_dir"] as const),
  ...(["healthcheck", "init", "restart", "tty", "stdin_open", "hostname", "domainname", "extra_hosts"] as const),
  ...([
    "configs",
    "secrets",
    "read_only",
    "tmpfs",
    "shm_size",
    "ulimits",
    "sysctls",
    "security_opt",
    "cap_drop",
  ] as const),
  ...(["mem_limit", "memswap_limit", "cpus", "pids_limit"] as const),
];
/** Those that Docker gives by default, which a service may drop and add again, and those that reach only its own network. */
const HARMLESS_CAPABILITY =
  /^(CAP_)?(CHOWN|DAC_OVERRIDE|FOWNER|FSETID|KILL|SETGID|SETUID|SETPCAP|SETFCAP|SYS_CHROOT|AUDIT_WRITE|IPC_LOCK|SYS_NICE|NET_\w+)$/i;

/** One of the stack's volumes, and where the drill has restored it. */
export interface RestoredVolume {
  readonly volume: StackVolume;
  /** A volume's name or, for a bind mount, a path inside a volume. */
  readonly copy: string;
}

/** Puts a private server in place of each that another stack shares, where its contributor gives one. */
export function withStandIns(plan: Plan): Plan {
  const services = { ...plan.services };
  for (const [name, { standIn }] of linksToOthers(plan)) if (standIn) services[name] = standIn;
  for (const { job, server } of Object.values(plan.databases ?? {})) {
    const service = services[job];
    const depends_on = { [server]: { condition: "service_healthy" } };
    if (service) services[job] = deepMerge(service, { spec: { depends_on } });
  }
  return { ...plan, services, links: undefined };
}

/** The services that see the restored data, those that depend on them, and all that any of these need. */
export function drilledServices(plan: Plan, volumes: readonly StackVolume[]): string[] {
  const graph = serviceGraph(plan);
  const dependents = reversed(graph);
  const canRun = (name: string): boolean => Object.hasOwn(plan.services, name) && !plan.services[name]?.noDrill;
  const users = unique(volumes.flatMap(({ users = [] }) => users)).filter(canRun);
  const served = reachable(users, (name) => dependents.get(name)?.filter(canRun));
  return reachable(served, (name) => graph.get(name)?.filter(canRun)).sort();
}

interface Isolation {
  /** Keeps even the engine's host out of reach. Only Docker has the option for that. */
  readonly hidesHost: boolean;
  /** By default, those of a drill. */
  readonly services?: readonly string[];
}

export function isolatedPlan(
  plan: Plan,
  restored: readonly RestoredVolume[],
  { hidesHost, services }: Isolation,
): Plan {
  const project = drillProject(plan.project);
  const volumes = restored.map(({ volume }) => volume);
  const names = services ?? drilledServices(plan, volumes);
  const anonymous = restored.flatMap(({ volume }) => (volume.anonymous ? plainName(volume) : []));
  const volume: PlannedVolume = { spec: {}, variables: [], owner: { kind: "", name: "" }, shared: true };
  const driver_opts = hidesHost ? { "com.docker.network.bridge.inhibit_ipv4": "true" } : undefined;
  return canonical({
    ...plan,
    project,
    backups: undefined,
    services: mapValues(pick(plan.services, names), (service, name) => ({
      ...service,
      spec: { ...isolatedSettings(service.spec, names), volumes: isolatedMounts(plan, name, service, restored) },
      startFirst: undefined,
    })),
    networks: { default: { internal: true, enable_ipv6: false, driver_opts } },
    volumes: Object.fromEntries([...Object.keys(plan.volumes), ...anonymous].map((key) => [key, volume])),
    dormant: { services: {}, networks: {}, volumes: {} },
  });
}

function isolatedSettings(spec: Service, others: readonly string[]): Service {
  const isThere = (reference: string): boolean => others.includes(reference.split(":")[0] ?? "");
  const mode = spec.network_mode ?? "";
  const keepsMode = mode === "none" || (mode.startsWith("service:") && isThere(mode.slice("service:".length)));
  const aliases = [
    spec.container_name ?? [],
    ...Object.values(spec.networks ?? {}).map((one) => one?.aliases ?? []),
  ].flat();
  return {
    ...pick({ ...spec }, HARMLESS),
    ...(keepsMode ? { network_mode: mode } : { networks: { default: { aliases: unlessEmpty(unique(aliases)) } } }),
    cap_add: unlessEmpty(spec.cap_add?.filter((name) => HARMLESS_CAPABILITY.test(name)) ?? []),
    depends_on: unlessEmpty(pick({ ...spec.depends_on } as Record<string, never>, others)),
    links: unlessEmpty(spec.links?.filter(isThere) ?? []),
    volumes_from: unlessEmpty(spec.volumes_from?.filter(isThere) ?? []),
    logging: { driver: "json-file" },
  };
}

function isolatedMounts(
  plan: Plan,
  service: string,
  { spec }: PlannedService,
  restored: readonly RestoredVolume[],
): ServiceVolume[] {
  const anonymous = restored.flatMap(({ volume }): ServiceVolume[] =>
    volume.anonymous?.service === service && volume.anonymous.replica === 1
      ? [{ type: "volume", source: plainName(volume), target: escapeDollars(volume.anonymous.path) }]
      : [],
  );
  const isReplaced = ({ target = "" }: ServiceVolume): boolean =>
    anonymous.some((one) => mountPoint(service, one.target ?? "").path === mountPoint(service, target).path);
  const declared = mountsOf(spec)
    .filter((mount) => !isReplaced(mount))
    .flatMap((mount) => (mount.type === "bind" ? isolatedBind(plan, mount, restored) : mount));
  return [...declared, ...anonymous];
}

/** What the backup lacks is empty in the copy, unless the service only reads it. */
function isolatedBind(
  plan: Plan,
  { source = "", target, read_only }: ServiceVolume,
  restored: readonly RestoredVolume[],
): ServiceVolume[] {
  const path = hostPathOf(plan, source);
  const holder = restored.find(({ volume }) => isBindMount(volume) && covers(volume, path));
  if (holder) {
    const copy = posix.join(holder.copy, posix.relative(holder.volume.name, path));
    return [{ type: "bind", source: escapeDollars(copy), target, read_only, bind: { create_host_path: true } }];
  }
  if (isSystemPath(path) && !isHarmlessToRead(path)) return [];
  const isRead = isOn(read_only) || isHarmlessToRead(path);
  return [isRead ? { type: "bind", source, target, read_only: true } : { type: "volume", target }];
}
