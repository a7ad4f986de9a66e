import { isRecord } from "../../core/data.ts";
import { optionProblems, optionsObject } from "../../core/options.ts";
import { HomeportError } from "../../core/problem.ts";
import type { Port } from "./handles.ts";
import { HOST_PORT } from "./schemas.ts";

/** The name by which a container knows the engine's host. */
const ENGINE_HOST = "host.docker.internal";
const LOOPBACK = /^(127\.[\d.]+|0\.0\.0\.0|(.*\.)?localhost\.?|\[::1?\]|\[::ffff:7f.*\])$/;
const DEFAULT_PORTS: Readonly<Record<string, number>> = { "http:": 80, "https:": 443 };

/** Where a route leads that leaves the stack. */
export interface OutsideTarget {
  /** A URL or, for TCP and UDP, `host:port`. */
  readonly text: string;
  readonly host: string;
  readonly port: number;
}

export function isPortNumber(port: unknown): port is number {
  return Number.isInteger(port) && Number(port) >= 1 && Number(port) <= 65535;
}

export function isServicePort(to: unknown): to is Port {
  return typeof (to as Port | undefined)?.service === "string";
}

/** Throws what is wrong with it. */
export function outsideTarget(to: unknown, { isHttp }: { readonly isHttp: boolean }): OutsideTarget {
  const given = typeof to === "string" ? to : hostPortText(to, isHttp);
  const whole = isHttp ? given : `tcp://${given}`;
  const url = URL.canParse(whole) ? new URL(whole) : undefined;
  const port = url && portOf(url);
  if (!url || !isBare(url) || !isPortNumber(port) || isHttp !== Object.hasOwn(DEFAULT_PORTS, url.protocol)) {
    throw new HomeportError({
      message: `a route cannot lead to ${JSON.stringify(url?.password ? "a URL with a password" : given)}`,
      hint: isHttp
        ? 'Give a URL with no path, such as "https://192.168.1.20:5001", or service.port(8080).'
        : 'Give an address and a port, such as "192.168.1.20:22", or service.port(22).',
    });
  }
  if (LOOPBACK.test(url.hostname.toLowerCase())) {
    throw new HomeportError({
      message: `a route cannot lead to ${url.hostname}: the proxy runs in a container, where that address is the proxy itself`,
      hint: `For a program on the server, use to: { hostPort: ${port} }, and have it listen on 0.0.0.0. For a container, use service.port(${port}).`,
    });
  }
  return { text: isHttp ? url.origin : url.host, host: url.hostname.replace(/^\[|\]$/g, ""), port };
}

function isBare({ protocol, host, href }: URL): boolean {
  return [`${protocol}//${host}`, `${protocol}//${host}/`].includes(href);
}

function portOf({ port, protocol }: URL): number {
  return Number(port || DEFAULT_PORTS[protocol]);
}

function hostPortText(to: unknown, isHttp: boolean): string {
  if (!isRecord(to)) {
    throw new HomeportError({ message: "the route leads nowhere", hint: "Give it `to: service.port(8080)`." });
  }
  const problems = optionProblems("route()", { to }, optionsObject({ to: HOST_PORT }));
  if (problems.length > 0) throw new HomeportError(problems);
  return `${isHttp ? "http://" : ""}${ENGINE_HOST}:${to.hostPort}`;
}
