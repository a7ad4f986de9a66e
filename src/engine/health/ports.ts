// Which ports a container listens on. Its kernel's own tables say that, so the check needs no client and sends no request.

import type { Container } from "../../command/parsers/docker.ts";
import { unique } from "../../core/data.ts";
import type { Engine } from "../docker/engine.ts";
import { isRefusal } from "../docker/errors.ts";
import { COMPOSE, labelOf } from "../docker/labels.ts";
import { BRIEF } from "../docker/limits.ts";

const TABLES = ["tcp", "tcp6", "udp", "udp6"].map((table) => `/proc/net/${table}`);
const HEADING = "local_address";
/** The address and the port, in hexadecimal, of a TCP socket that listens (0A) or a UDP socket that is bound (07). */
const SOCKET = /^\s*\d+: ([\dA-F]+):([\dA-F]{4}) 0+:0000 (0A|07) /gm;
/** 127.0.0.0/8, also within IPv6, and ::1. Each group of four bytes is in reverse. */
const LOOPBACK = /^(0{16}FFFF0000)?[\dA-F]{6}7F$|^0{24}01000000$/;
/** 127.0.0.11, where the engine has its name server in every container. */
const ENGINES_RESOLVER = "0B00007F";

export interface Socket {
  readonly port: number;
  readonly protocol: "tcp" | "udp";
  /** Only the container itself can reach it. */
  readonly isLoopback: boolean;
}

export function parseSockets(tables: string): Socket[] {
  return [...tables.matchAll(SOCKET)]
    .filter(([, address]) => address !== ENGINES_RESOLVER)
    .map(([, address = "", port = "", state]) => ({
      port: Number.parseInt(port, 16),
      protocol: state === "0A" ? "tcp" : "udp",
      isLoopback: LOOPBACK.test(address),
    }));
}

/** Nothing, if there is no way to tell. An image that has no `cat` borrows that of another service. */
export async function socketsOf(engine: Engine, container: Container): Promise<Socket[] | undefined> {
  const command = ["cat", ...TABLES];
  const { output } = await engine.docker.check(container.Id, command, BRIEF);
  if (output.includes(HEADING)) return parseSockets(output);

  const project = labelOf(container, COMPOSE.project);
  const images = project ? unique((await engine.containersOf(project)).map(({ Image }) => Image)) : [];
  for (const image of images.filter((other) => other !== container.Image)) {
    const visitor = { image, command, rm: true, network: `container:${container.Id}` };
    const { stdout } = await engine.docker
      .run(visitor, { title: `the ports of ${container.Name.slice(1)}`, silence: BRIEF })
      // Without IPv6 there are fewer tables, and `cat` fails after it has printed the others.
      .catch((error) => (isRefusal(error) ? error : Promise.reject(error)));
    if (stdout.includes(HEADING)) return parseSockets(stdout);
  }
  return undefined;
}

/** The first of the ports that no other container can reach. */
export function closedPort(sockets: readonly Socket[], ports: readonly number[]): number | undefined {
  return ports.find((port) => !sockets.some((socket) => socket.port === port && !socket.isLoopback));
}

export function openPorts(sockets: readonly Socket[]): number[] {
  const open = sockets.filter(({ protocol, isLoopback }) => protocol === "tcp" && !isLoopback);
  return unique(open.map(({ port }) => port)).sort((a, b) => a - b);
}

export function adviceOn(sockets: readonly Socket[], port: number): string {
  if (sockets.some((socket) => socket.port === port)) {
    return "It has that port on loopback alone, where no other container reaches it. Make it listen on 0.0.0.0.";
  }
  const open = openPorts(sockets);
  const instead = open.length > 0 ? `It listens on ${open.join(" and ")}.` : "It listens on no port.";
  return `${instead} Correct the port in the stack or, if it only starts slowly, give it a longer deadline().`;
}
