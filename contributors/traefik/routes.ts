import { createHash } from "node:crypto";
import type { Route, ServeContext, StreamRoute, Text, UrlRoute } from "homeport";
import { type HttpMiddleware, type HttpRouter, type HttpService, rule, type TraefikDynamic } from "homeport/traefik";

const UNPOOLED = "homeport-unpooled";
const SELF_SIGNED = "homeport-self-signed";
/** Traefik tries longer rules first. This puts a router before any that a label could make. */
const BEFORE_LABELS = 100_000;

/** How one Traefik wants its routers. */
export interface RouterStyle {
  readonly entryPoint: string;
  /** Absent for plain HTTP. */
  readonly tls?: HttpRouter["tls"];
  /** Before every name, where other stacks have routers too. */
  readonly prefix?: string;
  /** After each service's name. */
  readonly hostnameSuffix?: string;
  /** The hosts that no label's router may take from a route, since that might get around a login. */
  readonly guardedHosts?: readonly string[];
  readonly streamEntryPoint?: (route: StreamRoute) => string;
}

export type Routes = Pick<ServeContext, "urlRoutes" | "streamRoutes"> & { readonly routes: readonly Route[] };

export function streamEntryPoint({ protocol, port }: Pick<StreamRoute, "protocol" | "port">): string {
  return `${protocol}-${port}`;
}

export function hostsWithLogin({ routes, urlRoutes }: Routes): string[] {
  return [...routes, ...urlRoutes].flatMap(({ host, hasLogin }) => (hasLogin ? host : []));
}

export function fingerprint(text: string): string {
  return createHash("sha256").update(text).digest("hex").slice(0, 10);
}

/** Each route as a router and a service of one name. */
export function routeConfiguration(
  { routes, urlRoutes, streamRoutes }: Routes,
  style: RouterStyle,
): TraefikDynamic<Text> {
  const { prefix = "", hostnameSuffix = "" } = style;
  const parts = [
    ...routes.map((route) => {
      const url = `http://${route.to.service}${hostnameSuffix}:${route.to.number}`;
      return httpParts(route, style, { servers: [{ url }], serversTransport: route.spread ? UNPOOLED : undefined });
    }),
    ...urlRoutes.map((route) => {
      const serversTransport = route.selfSigned ? prefix + SELF_SIGNED : undefined;
      return httpParts(route, style, { servers: [{ url: route.url }], serversTransport });
    }),
  ];
  const transports = [
    ...(routes.some(({ spread }) => spread) ? [[UNPOOLED, { maxIdleConnsPerHost: -1 }] as const] : []),
    ...(urlRoutes.some(({ selfSigned }) => selfSigned)
      ? [[prefix + SELF_SIGNED, { insecureSkipVerify: true }] as const]
      : []),
  ];
  const http = {
    routers: section(parts.map(({ name, router }) => [name, router])),
    services: section(parts.map(({ name, service }) => [name, service])),
    middlewares: section(parts.flatMap(({ middlewares }) => middlewares)),
    serversTransports: section<object>(transports),
  };
  return {
    http: parts.length > 0 ? http : undefined,
    tcp: streamSection("tcp", streamRoutes, style),
    udp: streamSection("udp", streamRoutes, style),
  };
}

/** Traefik refuses a section that is empty. */
function section<T>(entries: readonly (readonly [string, T])[]): Record<string, T> | undefined {
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

interface HttpParts {
  readonly name: string;
  readonly router: HttpRouter<Text>;
  readonly service: HttpService<Text>;
  readonly middlewares: readonly (readonly [string, HttpMiddleware<Text>])[];
}

function httpParts(
  { host, path, middlewares = [] }: Route | UrlRoute,
  { entryPoint, tls, prefix = "", guardedHosts = [] }: RouterStyle,
  loadBalancer: HttpService<Text>["loadBalancer"],
): HttpParts {
  const name = prefix + host.replaceAll(".", "_") + (path ? `_${fingerprint(path)}` : "");
  const names = middlewares.map((one, index) => (typeof one === "string" ? one : `${name}-${index + 1}`));
  // `/api` is not to match `/apiary`.
  const under = path && rule.path(path).or(rule.pathPrefix(path.replace(/\/?$/, "/")));
  const written = (under ? rule.host(host).and(under) : rule.host(host)).toString();
  return {
    name,
    service: { loadBalancer },
    middlewares: middlewares.flatMap((one, index) =>
      typeof one === "string" ? [] : [[names[index] ?? "", one] as const],
    ),
    router: {
      rule: written,
      priority: guardedHosts.includes(host) ? BEFORE_LABELS + written.length : undefined,
      entryPoints: [entryPoint],
      middlewares: names.length > 0 ? names : undefined,
      service: name,
      tls,
    },
  };
}

function streamSection(protocol: StreamRoute["protocol"], all: readonly StreamRoute[], style: RouterStyle) {
  const { prefix = "", streamEntryPoint: entryPointOf = streamEntryPoint } = style;
  const routes = all
    .filter((route) => route.protocol === protocol)
    .map((route) => ({ route, name: prefix + streamEntryPoint(route) }));
  if (routes.length === 0) return undefined;
  const everything = protocol === "tcp" ? { rule: rule.hostSni("*").toString() } : {};
  return {
    routers: section(
      routes.map(({ route, name }) => [name, { ...everything, entryPoints: [entryPointOf(route)], service: name }]),
    ),
    services: section(
      routes.map(({ route: { address }, name }) => [name, { loadBalancer: { servers: [{ address }] } }]),
    ),
  };
}
