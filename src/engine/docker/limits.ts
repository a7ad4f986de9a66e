// How long each call to an engine may go without progress. These are for an engine that answers other calls: one that answers
// nothing is given up much sooner, by the watchdog.

import type { Container } from "../../command/parsers/docker.ts";
import type { Deadline } from "../../core/deadline.ts";
import { HOUR, MINUTE, SECOND } from "../../core/duration.ts";
import type { ComposeApi, DockerApi, Driver, LogRequest, Subject, Task } from "./api.ts";
import type { SwarmApi } from "./swarm-api.ts";
import type { CallDeadline, Watchdog } from "./watchdog.ts";

/** For a task that only looks at something, or changes a few files. */
export const BRIEF = 2 * MINUTE;
/** For a task that copies, dumps or loads data. */
export const LENGTHY = HOUR;

const QUESTION = 50 * SECOND;
const CHANGE = 2 * MINUTE;
/** Making or starting a container may copy its image's files into a volume, mount a share, or relabel a folder. */
const SET_UP = 15 * MINUTE;
/** The engine says nothing while it deletes a volume's files. */
const DELETION = 3 * HOUR;
const DOWNLOAD = 10 * MINUTE;
/** What is only wanted for an error's text must not hold that error up. */
const DETAIL = 10 * SECOND;
/** Nor must the clean-up before an error. The engine carries on with it unwatched. */
const CLEAN_UP = 5 * SECOND;
const DEFAULT_GRACE = 10;

const STUCK =
  "The engine answers other calls. Its log may say what holds this one, such as a share that has gone away.";

/** An API with a call that is missing here does not compile. */
type Limits<Api> = {
  readonly [Name in keyof Api]: Api[Name] extends (...args: infer Args) => unknown
    ? (...args: Args) => CallDeadline
    : never;
};

const ofEngine = (action: string, silence: number, announceAfter?: number): Deadline => ({
  waitingFor: `the engine to ${action}`,
  silence,
  announceAfter,
  hint: STUCK,
});
const question = (action: string): Deadline => ofEngine(action, QUESTION, 8 * SECOND);
const change = (action: string, silence = CHANGE): Deadline => ofEngine(action, silence, 30 * SECOND);
const detail = (action: string): Deadline => ofEngine(action, DETAIL);

function ofTask({ title, silence, signal }: Task): Deadline {
  return { waitingFor: title, silence, announceAfter: Math.min(silence / 4, 2 * MINUTE), signal };
}

/** A log that is followed ends with Ctrl-C, or when the engine falls silent. */
function ofLogs({ follow }: Pick<LogRequest, "follow">): Deadline {
  return follow ? ofEngine("print a log", Number.POSITIVE_INFINITY) : question("print a log");
}

/** A container that is given no limit to stop within gets a day. */
function graceOf(containers: readonly Container[]): number {
  const seconds = containers.map(({ Config }) => Config.StopTimeout ?? DEFAULT_GRACE);
  return seconds.some((one) => one < 0) ? 24 * HOUR : Math.max(0, ...seconds) * SECOND;
}

function namesOf(containers: readonly Subject[]): string {
  return containers.map(({ Name }) => Name.slice(1)).join(", ");
}

export const DOCKER_LIMITS: Limits<DockerApi> = {
  ping: () => question("answer"),
  info: () => question("describe itself"),
  isPodman: () => question("tell its version"),
  program: () => question("tell its client's version"),

  listContainers: () => question("list its containers"),
  inspectContainers: () => question("describe its containers"),
  createContainer: ({ image }) => change(`create a container of ${image}`, SET_UP),
  createAndStartContainer: ({ image }) => change(`start a container of ${image}`, SET_UP),
  startContainers: (containers) => change(`start ${namesOf(containers)}`, SET_UP),
  stopContainers: (containers) => change(`stop ${namesOf(containers)}`, graceOf(containers) + CHANGE),
  pauseContainers: () => change("pause containers"),
  unpauseContainers: () => change("unpause containers"),
  renameContainer: (_, name) => change(`rename a container to ${name}`),
  removeContainers: () => change("remove containers", SET_UP),
  remountContainer: () => change("make a container again", SET_UP),
  commitContainer: (_, image) => change(`make the image ${image}`, SET_UP),
  containerLog: () => detail("print a log"),
  containerEvents: () => detail("list its events"),

  copyIn: (_, folder, __, signal) => ({ ...change(`copy files to ${folder} in a container`), signal }),
  copyOut: (_, path, sink) => ({ ...change(`read ${path} in a container`), signal: sink?.signal }),
  linkTarget: (_, path) => change(`look at ${path} in a container`),

  exec: (_, __, task) => ofTask(task),
  run: (_, task) => ofTask(task),
  check: (_, [program], timeout, signal) => ({ waitingFor: `${program} in a container`, silence: timeout, signal }),
  workDone: () => detail("look at a container's processes"),
  endCommand: () => ofEngine("end a command in a container", CLEAN_UP),

  listNetworks: () => question("list its networks"),
  createNetwork: ({ network }) => change(`create the network ${network}`),
  removeNetwork: (name) => change(`remove the network ${name}`),
  connect: (network) => change(`connect a container to ${network}`),
  disconnect: (network) => change(`disconnect a container from ${network}`),

  listVolumes: () => question("list its volumes"),
  inspectVolumes: () => question("describe its volumes"),
  createVolume: (name) => change(`create the volume ${name}`),
  removeVolumes: (names, { holdData } = {}) => change(`remove ${names.join(", ")}`, holdData ? DELETION : CHANGE),

  inspectImages: () => question("describe its images"),
  pullImage: (name) => ({
    ...change(`pull ${name}`, DOWNLOAD),
    isSafeToCancel: true,
    hint: "Check that the server reaches its registry.",
  }),
  tagImage: (_, name) => change(`tag an image as ${name}`),
  removeImage: (image) => change(`remove the image ${image}`, SET_UP),
};

const ofCompose = (action: string, silence: number): Deadline => ({
  waitingFor: `Compose to ${action}`,
  silence,
  announceAfter: Math.min(silence / 4, MINUTE),
});

export const COMPOSE_LIMITS: Limits<ComposeApi> = {
  installation: () => ofCompose("tell its version", QUESTION),
  validate: () => ofCompose("check the stack", QUESTION),
  hashes: () => ofCompose("read the stack", QUESTION),
  create: (_, { services, existing }) => ofCompose(`create ${services.join(", ")}`, graceOf(existing) + SET_UP),
  createMissing: (_, service) => ofCompose(`create ${service}`, SET_UP),
  // A hook is the user's own command, and so is a step of a build.
  start: (_, service) => ofCompose(`start ${service}`, LENGTHY),
  build: (_, service, signal) => ({ ...ofCompose(`build ${service}`, LENGTHY), signal }),
  logs: (_, request) => ofLogs(request),
};

export const SWARM_LIMITS: Limits<SwarmApi> = {
  listNodes: () => question("list the swarm's nodes"),
  labelNode: () => change("label a node"),
  listStack: (stack) => question(`list the services of ${stack}`),
  inspectTasks: () => question("describe the swarm's tasks"),
  validateStack: () => question("check the stack"),
  deployStack: (stack) => change(`take a service of ${stack}`, SET_UP),
  scaleService: (name) => change(`scale ${name}`),
  rollBackService: () => change("roll a service back"),
  removeServices: () => change("remove services"),
  // A node that is lost never answers.
  serviceLog: () => ofEngine("print a log", 5 * SECOND),
  logs: (_, request) => ofLogs(request),
  listFiles: (kind) => question(`list the swarm's ${kind}`),
  createFile: (_, name) => change(`store ${name}`),
  removeFiles: (kind) => change(`remove ${kind}`),
};

/** The API whose calls a driver carries out, each within its limit. */
export function limited<Api>(driver: Driver<Api>, limits: Limits<Api>, watchdog: Watchdog): Api {
  type Call = (...args: unknown[]) => unknown;
  const calls = Object.entries(limits as Record<string, Call>).map(([name, limitOf]) => {
    const carryOut = (driver as Record<string, Call>)[name] as Call;
    const call = async (...args: unknown[]): Promise<unknown> =>
      watchdog.run(limitOf(...args) as CallDeadline, async (wait) => carryOut(wait, ...args));
    return [name, call];
  });
  return Object.fromEntries(calls);
}
