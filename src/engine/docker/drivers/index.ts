import type { ComposeApi, DockerApi, Driver } from "../api.ts";
import type { Connection } from "../connection.ts";
import type { SwarmApi } from "../swarm-api.ts";
import { Watchdog } from "../watchdog.ts";
import { Client } from "./client.ts";
import { composeDriver } from "./compose.ts";
import { dockerDriver } from "./docker.ts";
import { EngineSocket } from "./socket.ts";
import { swarmDriver } from "./swarm.ts";

/** What carries out the calls to one engine. The tests have another set, which works in memory. */
export interface Drivers {
  readonly docker: Driver<DockerApi>;
  readonly compose: Driver<ComposeApi>;
  readonly watchdog: Watchdog;
}

/** By address. A command that works on several stacks then waits for a silent engine only once. */
const watchdogs = new Map<string, Watchdog>();

export function realDrivers(folder: string, connection: Connection): Drivers & { readonly manager: Driver<SwarmApi> } {
  const client = new Client(folder, connection);
  const socket = new EngineSocket(connection);
  const docker = dockerDriver(client, socket);
  const watchdog = watchdogs.get(connection.url) ?? new Watchdog(connection.url, docker.ping);
  watchdogs.set(connection.url, watchdog);
  return { docker, compose: composeDriver(client), manager: swarmDriver(client, socket), watchdog };
}
