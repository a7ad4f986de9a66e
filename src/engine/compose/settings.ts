// Compose's hash says that a container's settings differ from the stack's. This says which.

import { split } from "shlex";
import type { Service } from "../../../generated/documents/compose-file.ts";
import type { Container, Image } from "../../command/parsers/docker.ts";
import { digest, isRecord, mapValues, unique } from "../../core/data.ts";
import type { HostPort } from "../../documents/compose/ports.ts";
import { hostPorts } from "../../documents/compose/ports.ts";
import { expand } from "../../stack/plan/variables.ts";
import type { Engine } from "../docker/engine.ts";
import { isAnonymous } from "../docker/engine.ts";
import { inspectImage, isSameImage } from "../docker/images.ts";
import { boundPorts } from "../preflight/conflicts.ts";
import type { ServiceUnit } from "../units.ts";
import type { BindMount } from "./bind-mounts.ts";
import { bindMountsOf, isSamePath, mountedAt } from "./bind-mounts.ts";
import { hasItsName, hasItsRestartPolicy } from "./edited-in-place.ts";
import { imageOf } from "./service-file.ts";

type Words = readonly string[] | null | undefined;

/** Those that the engine or Compose adds by itself. */
const ADDED = {
  environment: /^(PATH|HOME|HOSTNAME|TERM|container|(https?|ftp|no|all)_proxy)$/i,
  labels: /^(com\.docker\.|desktop\.docker\.io)/,
};

/** As in `other settings: environment.TZ, ports`. It names no value, since one may be a secret. */
export async function describeOtherSettings(engine: Engine, container: Container, unit: ServiceUnit): Promise<string> {
  const image = (await inspectImage(engine, container.Image))?.Config ?? {};
  const differing = [
    ...Object.entries(comparisons(engine, container, unit, image)).flatMap(([name, isSame]) => (isSame ? [] : name)),
    ...differingKeys("environment", unit, pairsOf(container.Config.Env), pairsOf(image.Env)),
    ...differingKeys("labels", unit, container.Config.Labels ?? {}, image.Labels ?? {}),
  ];
  return differing.length > 0 ? `other settings: ${differing.join(", ")}` : "other settings";
}

/** By setting: whether the container has it as the stack does. */
function comparisons(
  engine: Engine,
  container: Container,
  unit: ServiceUnit,
  image: Image["Config"],
): Record<string, boolean> {
  const { Config, NetworkSettings } = container;
  const { command, entrypoint, user, ports, network_mode } = unit.spec;
  const hasWords = (wanted: Service["command"], inherited: Words, actual: Words): boolean => {
    const words = typeof wanted === "string" ? split(wanted) : wanted;
    return digest([words?.map((word) => expand(word, unit.values)) ?? inherited ?? []]) === digest([actual ?? []]);
  };
  const published = (all: readonly HostPort[]): string[] =>
    all.flatMap(({ port, protocol }) => (port ? port + protocol : []));
  return {
    image: isSameImage(Config.Image, imageOf(unit)),
    container_name: hasItsName(container, unit),
    command: hasWords(command, entrypoint ? [] : image.Cmd, Config.Cmd),
    entrypoint: hasWords(entrypoint, image.Entrypoint, Config.Entrypoint),
    user: Config.User === String(user ?? image.User ?? ""),
    restart: hasItsRestartPolicy(container, unit),
    ports: isSameSet(published(boundPorts(container)), published(hostPorts(ports))),
    networks:
      Boolean(network_mode) || isSameSet(Object.keys(NetworkSettings.Networks ?? {}), Object.values(unit.networks)),
    volumes: hasMounts(engine, container, unit),
  };
}

function hasMounts(engine: Engine, container: Container, unit: ServiceUnit): boolean {
  const named = container.Mounts.flatMap(({ Name }) => (Name && !isAnonymous(Name) ? Name : []));
  const hasBind = ({ source, target }: BindMount): boolean =>
    isSamePath(mountedAt(container, target) ?? "/dev/null", source);
  return isSameSet(named, Object.values(unit.volumes)) && bindMountsOf(engine, unit).every(hasBind);
}

function isSameSet(a: readonly string[], b: readonly string[]): boolean {
  return unique(a).sort().join() === unique(b).sort().join();
}

type Pairs = Readonly<Record<string, string | undefined>>;

function pairsOf(lines: Words): Pairs {
  return Object.fromEntries((lines ?? []).map((line) => line.split(/=(.*)/s, 2)));
}

function differingKeys(setting: keyof typeof ADDED, unit: ServiceUnit, actual: Pairs, inherited: Pairs): string[] {
  const given = unit.spec[setting];
  const own = Object.entries(isRecord(given) ? given : {}).filter(([, value]) => value !== null);
  const wanted: Pairs = mapValues(Object.fromEntries(own), (value) => expand(String(value), unit.values));
  return unique([...Object.keys(wanted), ...Object.keys(actual).filter((key) => !ADDED[setting].test(key))])
    .filter((key) => actual[key] !== (wanted[key] ?? inherited[key]))
    .sort()
    .map((key) => `${setting}.${key}`);
}
