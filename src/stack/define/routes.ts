import type { HttpMiddleware } from "../../../generated/documents/traefik-dynamic.ts";
import { canonical, formatPath } from "../../core/data.ts";
import { HomeportError } from "../../core/problem.ts";
import type { Part } from "../../core/text.ts";
import { Text } from "../../core/text.ts";
import { decodeMiddleware, middlewareViolations } from "../../documents/traefik/middleware.ts";
import type { Plan } from "../plan/plan.ts";
import type { Scope } from "./api.ts";
import type { CallSite } from "./call-site.ts";
import type { Draft, DraftRoute, NewRoute } from "./draft.ts";
import type { Port } from "./handles.ts";
import { Secret } from "./handles.ts";
import type { ProxyOptions, RouteOptions, UrlRouteOptions } from "./route-options.ts";
import { isServicePort, outsideTarget } from "./route-targets.ts";

const HOST_NAME = /^(?=.{1,253}$)([a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?)(\.[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?)*$/;
/** Lets the stack's code go on after a mistake, so that the rest of them are found too. */
const NOWHERE = "https://invalid";

export function isHostName(name: unknown): name is string {
  return typeof name === "string" && HOST_NAME.test(name);
}

/** Every option that one kind of route or another takes. */
export type AnyRouteOptions = Partial<Omit<UrlRouteOptions, "to">> & {
  readonly to?: unknown;
  readonly tcp?: number;
  readonly udp?: number;
};

type Proxy = ProxyOptions & { readonly name: string };

/** Records a route and returns its URL. */
export function declareRoute(scope: Scope, draft: Draft, options: AnyRouteOptions, site: CallSite): string {
  const { via, ...given } = options;
  const name = via?.name ?? draft.proxies.keys().next().value;
  const port = given.tcp ?? given.udp;
  if (name === undefined) {
    const hint = "Add traefik(), sharedTraefik() or existingTraefik() to the stack, above whatever has routes.";
    draft.report(site, `the route for "${given.host ?? port}" has no proxy to go through`, hint);
    return NOWHERE;
  }
  const found = draft.proxies.find(name, site);
  if (!found) return NOWHERE;
  const proxy = { ...found, name };
  try {
    const middlewares = soundMiddlewares(
      draft,
      { ...given, middlewares: given.middlewares?.map(decodeMiddleware) },
      site,
    )?.map((one) => withHashedPasswords(scope, one));
    const route = port === undefined ? httpRoute(proxy, { ...given, middlewares }) : streamRoute(proxy, given, port);
    if (route.kind !== "service" && !proxy.takesAllRoutes) refuse(`${name} serves only HTTP routes to services`);
    draft.routes.push({ ...route, proxy: name, site });
    return route.url;
  } catch (error) {
    if (!(error instanceof HomeportError)) throw error;
    for (const { message, hint } of error.problems) draft.report(site, message, hint);
    return NOWHERE;
  }
}

function refuse(message: string, hint?: string): never {
  throw new HomeportError({ message, hint });
}

function httpRoute(proxy: Proxy, { to, login, selfSigned, ...options }: AnyRouteOptions): NewRoute {
  const host = wholeHost(proxy, options.host);
  if (options.path !== undefined && !/^\/[^\s?#]*$/.test(options.path)) {
    refuse(`${JSON.stringify(options.path)} is not a path`, 'Give one such as "/api".');
  }
  const path = options.path === "/" ? undefined : options.path;
  const asks = login?.asks;
  const guard = login?.middleware(asks ? `http://${addressOf(proxy, asks)}` : "");
  const middlewares = guard ? [guard, ...(options.middlewares ?? [])] : options.middlewares;
  const route = { ...options, host, path, middlewares, ...(guard && { hasLogin: true }) };
  const common = { url: proxy.origin(host) + (path ?? ""), claim: `the host name ${host}`, asks };
  if (to === undefined) refuse(`the route for ${host} leads nowhere`, "Give it `to: service.port(8080)`.");
  if (isServicePort(to)) {
    if (selfSigned) refuse("selfSigned is for a route to a URL", "The proxy speaks plain HTTP to a service.");
    return { ...common, kind: "service", to, route: { ...route, to } };
  }
  const outside = outsideTarget(to, { isHttp: true });
  return { ...common, kind: "url", outside, route: { ...route, url: outside.text, selfSigned } };
}

function wholeHost({ domain }: Proxy, name: unknown): string {
  const given = String(name).toLowerCase();
  const host = given === "@" ? domain : given.includes(".") ? given : `${given}.${domain}`;
  if (typeof name === "string" && isHostName(host)) return host;
  return refuse(
    `${JSON.stringify(name)} is not a host name`,
    'Give a name such as "rss" or "rss.example.org", with no scheme or port.',
  );
}

function streamRoute(proxy: Proxy, { to, ...options }: AnyRouteOptions, port: number): NewRoute {
  const protocol = options.tcp === undefined ? "udp" : "tcp";
  const [other] = Object.keys(canonical(options)).filter((option) => option !== protocol);
  if (other) refuse(`a route with ${protocol} cannot have ${other}`, "It passes on all that comes to its port.");
  const outside = isServicePort(to) ? undefined : outsideTarget(to, { isHttp: false });
  const service = isServicePort(to) ? to : undefined;
  return {
    kind: "stream",
    url: `${protocol}://${proxy.domain}:${port}`,
    claim: `the port ${port}/${protocol}`,
    to: service,
    outside,
    route: { protocol, port, to: service, address: outside?.text ?? addressOf(proxy, service as Port) },
  };
}

function addressOf({ hostnameSuffix = "" }: Proxy, { service, number }: Port): string {
  return `${service}${hostnameSuffix}:${number}`;
}

/** The ports in the stack that a route has its proxy connect to. */
export function portsOf({ to, asks }: DraftRoute): Port[] {
  return [to ?? [], asks ?? []].flat();
}

/** Traefik takes only a hash after a user's name, and turns everyone away if it is given the password itself. */
function withHashedPasswords(scope: Scope, middleware: string | HttpMiddleware<Text>): string | HttpMiddleware<Text> {
  if (typeof middleware === "string" || !middleware.basicAuth?.users) return middleware;
  const hashed = (user: string | Text): string | Text => {
    const [name, password, ...more] = typeof user === "string" ? [] : mergedParts(user);
    if (typeof name !== "string" || !/^[^:]+:$/.test(name) || typeof password !== "object" || more.length > 0)
      return user;
    return new Text([name, ...scope.passwordHash(new Secret(password.secret)).parts], (user as Text).needs);
  };
  return { ...middleware, basicAuth: { ...middleware.basicAuth, users: middleware.basicAuth.users.map(hashed) } };
}

/** With no empty string, and no two strings in a row. */
function mergedParts({ parts }: Text): Part[] {
  const merged: Part[] = [];
  for (const part of parts.filter((one) => one !== "")) {
    if (typeof part === "string" && typeof merged.at(-1) === "string") merged.push(merged.pop() + part);
    else merged.push(part);
  }
  return merged;
}

/** The proxy checks them too, against its version, but no longer knows the route's line. */
function soundMiddlewares(draft: Draft, { middlewares }: AnyRouteOptions, site: CallSite): RouteOptions["middlewares"] {
  return middlewares?.filter((middleware, index) => {
    const violations = typeof middleware === "string" ? [] : middlewareViolations(middleware);
    for (const { path, message, hint } of violations) {
      draft.report(site, `the option ${formatPath(["middlewares", index, ...path])} of route() ${message}`, hint);
    }
    return violations.length === 0;
  });
}

/** Each route's URL, with the service behind it. */
export function urlsOf({ routes }: Plan): Record<string, string> {
  return Object.fromEntries(routes.map(({ url, service }) => [url, service]));
}
