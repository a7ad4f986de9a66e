import type { dynamic } from "@pulumi/pulumi";
import { isAlive, launchedBy } from "../command/process-tree.ts";
import { type Coded, coded } from "../core/codes.ts";
import { once } from "../core/data.ts";
import { onLongWait } from "../core/deadline.ts";
import type { Destination } from "../engine/docker/destination.ts";
import { openOrchestrator } from "../engine/open.ts";
import type { Orchestrator } from "../engine/orchestrator.ts";
import { CONFIG, configuredDestination } from "../project/config.ts";
import type { Context } from "./kinds/kind.ts";
import { inheritedLock, ProviderLocks } from "./provider-locks.ts";
import { encodeFailure, encodeRemark } from "./remarks.ts";

/** How a value that is not yet known reaches a provider. */
export const UNKNOWN = "04da6b54-80e4-46f7-96ec-b56ff0331ba9";

const contexts = new Map<string, Promise<Context>>();
let configuredHost: string | undefined;

/** One for each engine, shared by all of its resources so that their calls are batched. */
export function contextFor({ host, swarm = false }: Destination): Promise<Context> {
  exitWithPulumi();
  onLongWait(printWait);
  const key = `${swarm} ${host}`;
  const context = contexts.get(key) ?? openContext({ host: host ?? configuredHost, swarm });
  contexts.set(key, context);
  return context;
}

/** During a refresh or a destroy, Pulumi hands over the config of the last deploy, and not today's. */
export function configure({ config }: dynamic.ConfigureRequest): void {
  configuredHost = configuredDestination({ [CONFIG.host]: config.get(CONFIG.host) }).host;
}

/** Pulumi shows what its provider prints. */
function print(line: string, kind?: Coded): void {
  process.stderr.write(`${encodeRemark(line, kind)}\n`);
}

function printWait(text: string): void {
  print(text, coded("long-wait"));
}

/** Tells `homeport` the code of an error that is about to go to Pulumi. */
export function announceFailure(error: unknown): void {
  const line = encodeFailure(error);
  if (line) process.stderr.write(`${line}\n`);
}

async function openContext(destination: Destination): Promise<Context> {
  const orchestrator = await openOrchestrator(process.cwd(), destination, print);
  return contextOf(orchestrator);
}

export function contextOf(orchestrator: Orchestrator): Context {
  const { engine } = orchestrator;
  return {
    orchestrator,
    engine,
    locks: new ProviderLocks(orchestrator, { note: print, warn: print }),
    seen: { networks: once(() => engine.networks()), volumes: once(() => engine.volumes()) },
  };
}

/**
 * If Pulumi is killed, or the command that ran it, work that went on here would be recorded nowhere, and would race with the
 * next deploy.
 */
const exitWithPulumi = once(() => {
  const owners = [launchedBy(), inheritedLock()?.pid ?? []].flat();
  setInterval(() => owners.every(isAlive) || process.exit(1), 200).unref();
});
