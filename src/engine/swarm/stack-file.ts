import type { Service } from "../../../generated/documents/compose-file.ts";
import type { Healthcheck } from "../../command/parsers/docker.ts";
import { canonical, deepMerge, mapLeaves, mapValues, type Path, unlessEmpty } from "../../core/data.ts";
import { parseDuration } from "../../core/duration.ts";
import { isOn } from "../../documents/compose/mounts.ts";
import { escapeDollars } from "../../documents/compose/template.ts";
import { expand } from "../../stack/plan/variables.ts";
import { SWARM } from "../docker/labels.ts";
import { healthCheckOf } from "../health/probe.ts";
import type { ServiceUnit } from "../units.ts";
import type { NativeFile } from "./files.ts";

/** The first format with `start_interval`. */
const FORMAT = "3.12";
/** Where Swarm reads text as a Go template. */
const TEMPLATED = /^(environment|hostname|volumes)$/;
/** Where the format takes no boolean. */
const TEXTUAL = /^(environment|labels|sysctls|logging)$/;
/** Where it takes no number or boolean in quotes. */
const TYPED =
  /^(published|target|replicas|retries|pids|parallelism|max_\w+|init|read_only|tty|stdin_open|disable|nocopy|soft|hard)$/;

export interface PreparedService {
  readonly unit: ServiceUnit;
  readonly files?: readonly NativeFile[];
  /** Its image's. */
  readonly healthcheck?: Healthcheck;
  /** A new one replaces the tasks. */
  readonly revision?: string;
}

/** A file for `docker stack` with just these services. It has secrets in it, and is never written down. */
export function stackFile(entries: readonly PreparedService[]): string {
  return JSON.stringify(entries.map(partFor).reduce(deepMerge, { version: FORMAT }));
}

function partFor({ unit, files = [], healthcheck, revision }: PreparedService): object {
  const { depends_on: _order, pull_policy: _pulling, network_mode, ...spec } = unit.spec;
  const external = (name: string) => ({ name, external: true });
  const attached = (section: NativeFile["section"]) => files.filter((file) => file.section === section);
  const uses = (section: NativeFile["section"]) =>
    unlessEmpty([
      ...(spec[section] ?? []),
      ...attached(section).map(({ section: _, target, ...use }) => ({ ...use, target: escapeDollars(target) })),
    ]);
  const definitions = (section: NativeFile["section"]) => ({
    ...unit.sources[section],
    ...Object.fromEntries(attached(section).map(({ source }) => [source, external(source)])),
  });
  const service = {
    ...deepMerge(spec, {
      labels: { [SWARM.service]: unit.name, [SWARM.revision]: revision },
      healthcheck: eagerCheck(unit, healthcheck),
    }),
    networks: network_mode ? ["host"] : spec.networks,
    extra_hosts: Array.isArray(spec.extra_hosts) ? spec.extra_hosts.map((host) => host.replace("=", ":")) : undefined,
    configs: uses("configs"),
    secrets: uses("secrets"),
  };
  const volume = (name: string, key: string) => {
    const { driver, driver_opts } = unit.sources.volumes?.[key] ?? {};
    return (driver ?? driver_opts)
      ? filled({ volumes: { name, driver: driver ?? "local", driver_opts } }, unit).volumes
      : external(name);
  };
  return {
    services: { [unit.name]: filled(service, unit) },
    networks: mapValues(network_mode ? { host: "host" } : unit.networks, external),
    volumes: mapValues(unit.volumes, volume),
    configs: definitions("configs"),
    secrets: definitions("secrets"),
  };
}

/** Fills in variables, keeps text from being read as anything else, and gives each value the one type that is taken. */
function filled<T extends object>(settings: T, { values }: ServiceUnit): T {
  const fill = (leaf: unknown, path: Path): unknown => {
    const setting = String(path[0]);
    const last = String(path.at(-1));
    const isTextual = TEXTUAL.test(setting) || path.includes("labels");
    if (typeof leaf !== "string") return isTextual && typeof leaf === "boolean" ? String(leaf) : leaf;
    const text = escapeDollars(expand(leaf, values));
    if (
      !isTextual &&
      TYPED.test(last) &&
      (last !== "target" || setting === "ports") &&
      /^(0|[1-9]\d*|true|false)$/.test(text)
    ) {
      return JSON.parse(text);
    }
    return TEMPLATED.test(setting) ? text.replaceAll("{{", '{{"{{"}}') : text;
  };
  return mapLeaves(canonical(settings), fill) as T;
}

/**
 * A manager cannot run a check on a worker, so each node is asked to run it often until it first passes. The start period
 * is the gate's whole deadline, or Swarm would end the task before that.
 */
function eagerCheck({ spec, deadline, kind }: ServiceUnit, inherited: Healthcheck = {}): Service["healthcheck"] {
  const { test, disable, interval, start_period, retries } = spec.healthcheck ?? {};
  const nanoseconds = (duration?: string): number | undefined =>
    duration ? (parseDuration(duration) ?? 0) * 1e6 : undefined;
  const own = {
    Test: typeof test === "string" ? ["CMD-SHELL", test] : test,
    Interval: nanoseconds(interval),
    StartPeriod: nanoseconds(start_period),
    Retries: retries === undefined ? undefined : Number(retries),
  };
  const Healthcheck = deepMerge(inherited, own);
  const check = healthCheckOf({ Config: { Healthcheck } });
  if (!check || isOn(disable) || kind === "job") return undefined;
  return {
    test: test ?? Healthcheck.Test?.map(escapeDollars),
    start_interval: spec.healthcheck?.start_interval ?? "500ms",
    start_period: `${Math.ceil(deadline ?? check.patience)}ms`,
  };
}
