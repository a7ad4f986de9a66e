import type { dynamic } from "@pulumi/pulumi";
import { once } from "../core/data.ts";
import type { Destination } from "../engine/destination.ts";
import { openOrchestrator } from "../engine/open.ts";
import { CONFIG, configuredDestination } from "./config.ts";
import type { Context } from "./kinds/kind.ts";

/** How a value that is not yet known reaches a provider. */
export const UNKNOWN = "04da6b54-80e4-46f7-96ec-b56ff0331ba9";

const contexts = new Map<string, Promise<Context>>();
let configuredHost: string | undefined;

/** One for each engine, shared by all of its resources so that their calls are batched. */
export function contextFor({ host, swarm = false }: Destination): Promise<Context> {
  exitWithParent();
  const key = `${swarm} ${host}`;
  const context = contexts.get(key) ?? openContext({ host: host ?? configuredHost, swarm });
  contexts.set(key, context);
  return context;
}

/** During a refresh or a destroy, Pulumi hands over the config of the last deploy, and not today's. */
export function configure({ config }: dynamic.ConfigureRequest): void {
  configuredHost = configuredDestination({ [CONFIG.host]: config.get(CONFIG.host) }).host;
}

async function openContext(destination: Destination): Promise<Context> {
  const orchestrator = await openOrchestrator(process.cwd(), destination, (line) => process.stderr.write(`${line}\n`));
  const { engine } = orchestrator;
  return {
    orchestrator,
    engine,
    seen: { networks: once(() => engine.networks()), volumes: once(() => engine.volumes()) },
  };
}

/** If Pulumi is killed, work that went on here would be recorded nowhere, and would race with the next deploy. */
const exitWithParent = once(() => {
  const parent = process.ppid;
  setInterval(() => process.ppid === parent || process.exit(1), 200).unref();
});
