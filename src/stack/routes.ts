import type { RouteOptions } from "./api.ts";
import type { Draft } from "./draft.ts";
import type { Plan } from "./plan.ts";
import type { Site } from "./site.ts";

const HOST_NAME = /^(?=.{1,253}$)([a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?)(\.[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?)*$/;
/** Lets the stack's code go on after a mistake, so that the rest of them are found too. */
const NOWHERE = "https://invalid";

export function isHostName(name: unknown): name is string {
  return typeof name === "string" && HOST_NAME.test(name);
}

/** Records a route and returns its URL. */
export function declareRoute(draft: Draft, { via, ...route }: RouteOptions, site: Site): string {
  const refuse = (message: string, hint: string): string => {
    draft.report(site, message, hint);
    return NOWHERE;
  };
  const proxyName = via?.name ?? draft.proxies.keys().next().value;
  if (proxyName === undefined) {
    return refuse(
      `the route for "${route.host}" has no proxy to go through`,
      "Add traefik() to the stack, above whatever has routes.",
    );
  }
  const proxy = draft.proxies.find(proxyName, site);
  if (!proxy) return NOWHERE;

  const given = String(route.host).toLowerCase();
  const host = given === "@" ? proxy.domain : given.includes(".") ? given : `${given}.${proxy.domain}`;
  if (typeof route.host !== "string" || !isHostName(host)) {
    return refuse(
      `${JSON.stringify(route.host)} is not a host name`,
      'Give a name such as "rss" or "rss.example.org", with no scheme or port.',
    );
  }
  if (route.path !== undefined && !/^\/[^\s?#]*$/.test(route.path)) {
    return refuse(`${JSON.stringify(route.path)} is not a path`, 'Give one such as "/api".');
  }
  if (typeof route.to?.service !== "string") {
    return refuse(`the route for ${host} leads nowhere`, "Give it `to: service.port(8080)`.");
  }

  const path = route.path === "/" ? undefined : route.path;
  const url = proxy.origin(host) + (path ?? "");
  draft.routes.push({ ...route, host, path, url, proxy: proxyName, site });
  return url;
}

/** Each route's URL, with the service behind it. */
export function urlsOf({ routes }: Plan): Record<string, string> {
  return Object.fromEntries(routes.map(({ url, service }) => [url, service]));
}
