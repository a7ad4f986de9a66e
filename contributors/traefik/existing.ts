import type { ProxyHandle, Route, Scope, ServeContext, StreamRoute } from "homeport";
import { type Contributor, defineContributor } from "homeport";
import { traefikLabels } from "homeport/traefik";
import { BOOLEAN, PORT, STRING } from "../schema.ts";
import { checked, hostnameSuffix, originOn, routerPrefix } from "./common.ts";
import type { RouterStyle, Routes } from "./routes.ts";
import { hostsWithLogin, routeConfiguration } from "./routes.ts";

export interface ExistingTraefikOptions {
  /** The engine's name for the network on which it reaches containers. */
  readonly network: string;
  /** The one for HTTPS. */
  readonly entryPoint: string;
  /** Routes are names under it. */
  readonly domain: string;
  readonly certResolver?: string;
  /** `false` is for an entry point that serves plain HTTP. */
  readonly tls?: boolean;
  /** The entry point's port on the host, if that is not the usual one. */
  readonly port?: number;
  /** The entry points for TCP and UDP routes, by port. */
  readonly tcp?: Readonly<Record<number, string>>;
  readonly udp?: Readonly<Record<number, string>>;
}

const BY_PORT = { type: ["object"], propertyNames: { pattern: "^\\d+$" }, additionalProperties: STRING };

/** Turns the stack's routes into labels, for a Traefik that you run yourself and that reads them. */
export const existingTraefik: Contributor<ExistingTraefikOptions, ProxyHandle> = defineContributor(
  "existing-traefik",
  (c, options: ExistingTraefikOptions) => {
    const { network, entryPoint, domain, tls = true, port = tls ? 443 : 80 } = options;
    if (!network || !entryPoint) {
      c.problem(
        "existingTraefik() needs a network and an entryPoint",
        'For example: { network: "proxy", entryPoint: "websecure" }.',
      );
    }
    return c.proxy(c.network("existing-traefik", { external: true, name: network }), {
      domain,
      origin: originOn(port, tls ? "https" : "http"),
      hostnameSuffix: hostnameSuffix(c),
      takesAllRoutes: true,
      serve: (routes, context) => labelServices(c, options, routes, context),
    });
  },
  {
    network: STRING,
    entryPoint: STRING,
    domain: STRING,
    certResolver: STRING,
    tls: BOOLEAN,
    port: PORT,
    tcp: BY_PORT,
    udp: BY_PORT,
  },
);

function labelServices(
  c: Scope,
  options: ExistingTraefikOptions,
  routes: readonly Route[],
  context: ServeContext,
): void {
  const { network, entryPoint, certResolver, tls = true } = options;
  const all = { ...context, routes };
  if (!canBeLabels(c, options, all)) return;
  const style: RouterStyle = {
    entryPoint,
    tls: tls ? { certResolver } : undefined,
    prefix: routerPrefix(c),
    guardedHosts: hostsWithLogin(all),
    streamEntryPoint: ({ protocol, port }) => options[protocol]?.[port] ?? "",
  };
  for (const service of context.services) {
    const own = <R extends Route | StreamRoute>(some: readonly R[]): R[] =>
      some.filter(({ to }) => to?.service === service);
    const routed = { routes: own(routes), streamRoutes: own(all.streamRoutes), urlRoutes: [] };
    // It only answers for a login.
    if (routed.routes.length + routed.streamRoutes.length === 0) continue;
    const labels = checked(c, traefikLabels(routeConfiguration(routed, style)));
    context.patch(service, (s) => s.labels({ ...labels, "traefik.docker.network": network }));
  }
}

function canBeLabels(c: Scope, options: ExistingTraefikOptions, { routes, urlRoutes, streamRoutes }: Routes): boolean {
  const outside = [
    ...urlRoutes.map(({ url }) => url),
    ...streamRoutes.flatMap(({ to, address }) => (to ? [] : address)),
  ];
  const problems = [
    ...outside.map((target) => [
      `a label can route only to its own container, and not to ${target}`,
      "Put that route in a file of your Traefik's, or use traefik().",
    ]),
    ...streamRoutes
      .filter(({ protocol, port }) => !options[protocol]?.[port])
      .map(({ protocol, port }) => [
        `no entry point is known for ${port}/${protocol}`,
        `Name it: existingTraefik({ ${protocol}: { ${port}: "NAME" } }).`,
      ]),
    ...(routes.some(({ spread }) => spread) ? [["existingTraefik() does not work on Swarm", "Use traefik()."]] : []),
  ];
  for (const [message = "", hint] of problems) c.problem(message, hint);
  return problems.length === 0;
}
