// Makes a plan fit for Swarm: overlay networks, services pinned to their data, and files that travel with their service.

import type { Network, Service } from "../../../generated/documents/compose-file.ts";
import { canonical, deepMerge, mapValues, pick, unique, unlessEmpty } from "../../core/data.ts";
import { reachable } from "../../core/graph.ts";
import type { Problem } from "../../core/problem.ts";
import { shellQuote } from "../../core/shell.ts";
import { mountsOf, writtenVolumes } from "../../documents/compose/mounts.ts";
import { hostPorts } from "../../documents/compose/ports.ts";
import { namesIn, networksOf } from "../../documents/compose/references.ts";
import { escapeDollars } from "../../documents/compose/template.ts";
import { type ImageOverrides, overrideImage } from "../plan/images.ts";
import { isExternal, type Plan, type PlannedService, type PlannedVolume, type VolumePlacement } from "../plan/plan.ts";
import { volumeNameIn } from "../plan/relations.ts";
import { mayStartFirst, replicasOf } from "../plan/rollout.ts";
import { ISOLATED, translate } from "./swarm-settings.ts";

const RELAY_IMAGE = "busybox:1.37";
const LONGEST_NAME = 63;
const SWARM_NAME = /^[a-zA-Z0-9]([\w-]*[a-zA-Z0-9])?$/;

/** The label of the node that holds a volume. It is the swarm's own record, so it outlives `destroy` and lost state. */
export const HOLDER_LABEL = "homeport.volume.";
/** The label of the node that a stack was first deployed through. */
export const HOME_LABEL = "homeport.home.";

export function constraintOn(label: string): string {
  return `node.labels.${label}==true`;
}

export function forSwarm(plan: Plan, images: ImageOverrides, problems: Problem[]): Plan {
  const warnings = [...plan.warnings];
  if (plan.backups) {
    const hint = "Run `homeport backup --out DIR` from cron or from a CI schedule.";
    problems.push({ message: "backups() does not work on Swarm", hint, place: plan.backups.place });
  }
  for (const { place } of Object.values(plan.links ?? {})) {
    problems.push({ message: "stacks cannot share a service on Swarm", hint: "Put them into one stack.", place });
  }
  const services = mapValues(plan.services, (declared, name) => {
    const { place, kind } = declared;
    problems.push(...refusalsOf(plan, name, declared).map((problem) => ({ ...problem, place })));
    const service = withLiveFiles(plan, name, declared);
    const { spec, ignored } = translate(service.spec, { isJob: kind === "job" });
    warnings.push(...ignored.map((what) => ({ message: `for ${name}, Swarm ignores ${what}`, place })));
    for (const { target } of mountsOf(spec).filter(({ type, source }) => type === "volume" && !source)) {
      const message = `Swarm deletes the anonymous volume of ${name} at ${target} with each task, and no backup has it`;
      warnings.push({ message, hint: "If it holds data, give it a name.", place });
    }
    return {
      ...service,
      startFirst: undefined,
      spec: withUpdateConfig(plan, { ...service, spec: pinned(plan, spec) }),
    };
  });
  const used = unique(Object.values(services).flatMap(({ spec }) => networksOf(spec)));
  const networks = mapValues(pick({ default: {}, [ISOLATED]: { internal: true }, ...plan.networks }, used), asOverlay);
  const volumes = mapValues(plan.volumes, (volume, key) => ({
    ...volume,
    placement: placementOf(plan, key),
    isMadeOnMount: Boolean(volume.spec.driver ?? volume.spec.driver_opts) || undefined,
  }));
  return canonical({
    ...plan,
    swarm: true,
    relayImage: overrideImage(RELAY_IMAGE, images),
    services,
    networks,
    volumes,
    fileSets: {},
    warnings,
  });
}

function refusalsOf(plan: Plan, name: string, { spec }: PlannedService): Problem[] {
  const whole = `${plan.project}_${name}`;
  const [written] = writtenVolumes(spec).filter((key) => !plan.volumes[key]?.shared);
  const isSeveral = replicasOf(spec) > 1;
  return [
    !spec.image && {
      message: `${name} is built, and Swarm's nodes can only pull`,
      hint: "Push it to a registry, and name it in image.",
    },
    /^(service|container):/.test(spec.network_mode ?? "") && {
      message: `${name} shares a container's network, which Swarm cannot do`,
    },
    spec.volumes_from && {
      message: `${name} has volumes_from, which Swarm cannot do`,
      hint: "Mount the volumes by name.",
    },
    (whole.length > LONGEST_NAME || !SWARM_NAME.test(whole)) && {
      message: `${whole} cannot be the name of a Swarm service`,
      hint: `Use up to ${LONGEST_NAME} letters, digits, "-" and "_".`,
    },
    spec.deploy?.mode === "global" &&
      pinnedVolumes(plan, spec).length > 0 && {
        message: `${name} is to run on every node, and its volume is on one`,
        hint: "Give it a bind mount, an external volume, or a shared one on a network share.",
      },
    isSeveral &&
      written !== undefined && {
        message: `the replicas of ${name} would all write to the volume ${written}`,
        hint: "If that is safe, give the volume { shared: true }.",
      },
  ].filter((problem) => typeof problem === "object");
}

/** A restarted task is a new container, so files that were put into the old one would be lost. */
function withLiveFiles({ fileSets }: Plan, name: string, service: PlannedService): PlannedService {
  const sets = Object.values(fileSets).filter((set) => set.service === name);
  const checks = sets.flatMap(({ check }) => (check ? escapeDollars(check.map(shellQuote).join(" ")) : []));
  const script = [...commandOf(service.spec.healthcheck?.test), ...checks].map((check) => `(${check})`).join(" && ");
  return {
    ...service,
    spec: checks.length > 0 ? deepMerge(service.spec, { healthcheck: { test: ["CMD-SHELL", script] } }) : service.spec,
    files: Object.assign({}, service.files, ...sets.map(({ files }) => files)),
    variables: unique([service, ...sets].flatMap(({ variables }) => variables)).sort(),
    liveFiles: [],
  };
}

function commandOf(test: string | readonly string[] = []): string[] {
  const [form, ...words] = typeof test === "string" ? ["CMD-SHELL", test] : test;
  if (form === "CMD") return [words.map(shellQuote).join(" ")];
  return form === "CMD-SHELL" ? words : [];
}

/** A network share that several services write to is the one kind of volume that belongs to no node. */
function isOnOneNode(volume: PlannedVolume | undefined): boolean {
  if (!volume || isExternal(volume.spec)) return false;
  const { driver = "local", driver_opts = {} } = volume.spec;
  return !(volume.shared && (driver !== "local" || /^(nfs|cifs|smb)/.test(String(driver_opts.type))));
}

function pinnedVolumes(plan: Plan, spec: Service): string[] {
  return namesIn("volumes", spec).filter((key) => isOnOneNode(plan.volumes[key]));
}

/** Keeps a service with its volumes. One that needs a host's files or ports, and does not say where, stays at home. */
function pinned(plan: Plan, spec: Service): Service {
  const own = spec.deploy?.placement?.constraints ?? [];
  const holders = pinnedVolumes(plan, spec).map((key) => HOLDER_LABEL + volumeNameIn(plan, key));
  const needsHost =
    mountsOf(spec).some(({ type, source = "" }) => type === "bind" || isExternal(plan.volumes[source]?.spec ?? {})) ||
    spec.network_mode === "host" ||
    (takesHostPort(spec) && Number(spec.deploy?.replicas ?? 1) === 1);
  const staysHome = needsHost && own.length + holders.length === 0 && spec.deploy?.mode !== "global";
  const constraints = unlessEmpty([...own, ...(staysHome ? [HOME_LABEL + plan.project] : holders).map(constraintOn)]);
  return constraints ? deepMerge(spec, { deploy: { placement: { constraints } } }) : spec;
}

function takesHostPort({ ports, deploy }: Service): boolean {
  return hostPorts(ports).length > 0 && deploy?.endpoint_mode !== "vip";
}

/** Swarm stops at a failure, and the gate decides whether to go back. */
function withUpdateConfig(plan: Plan, service: PlannedService): Service {
  const { kind, spec } = service;
  if (kind === "job") return spec;
  // A port on the routing mesh belongs to no one task.
  const perTask = { ...service, spec: { ...spec, ports: takesHostPort(spec) ? spec.ports : undefined } };
  const order = mayStartFirst(perTask, (key) => plan.volumes[key]?.shared) ? "start-first" : "stop-first";
  const update_config = { ...spec.deploy?.update_config, order, failure_action: "pause" };
  return deepMerge(spec, { deploy: { update_config, rollback_config: { order } } });
}

function placementOf(plan: Plan, key: string): VolumePlacement | undefined {
  if (!isOnOneNode(plan.volumes[key])) return undefined;
  const usersOf = (volume: string): Service[] =>
    Object.values(plan.services).flatMap(({ spec }) => (namesIn("volumes", spec).includes(volume) ? spec : []));
  const group = reachable([key], (volume) => usersOf(volume).flatMap((spec) => pinnedVolumes(plan, spec)));
  return {
    constraints: unique(group.flatMap(usersOf).flatMap(({ deploy }) => deploy?.placement?.constraints ?? [])).sort(),
    together: group.map((volume) => volumeNameIn(plan, volume)).sort(),
  };
}

/** Attachable, because tools such as glab run on it in plain containers. */
function asOverlay(spec: Network): Network {
  if (isExternal(spec)) return spec;
  return { attachable: true, ...spec, driver: (spec.driver ?? "bridge") === "bridge" ? "overlay" : spec.driver };
}
