import { compareText, unlessEmpty } from "../../core/data.ts";
import type { Draft, DraftRoute } from "../define/draft.ts";
import { portsOf } from "../define/routes.ts";
import type { PlannedRoute, PlannedService } from "./plan.ts";

export function plannedRoutes({ routes, proxies }: Draft): PlannedRoute[] {
  return routes
    .map(({ url, proxy, to, outside, kind, route }): PlannedRoute => {
      if (!outside) return { url, proxy, service: to?.service ?? "", port: to?.number ?? 0 };
      // Nothing tells whether a UDP port is open.
      const command = kind === "stream" && route.protocol === "udp" ? undefined : proxies.get(proxy)?.probe;
      const probe = command && [...command, outside.host, String(outside.port)];
      return { url, proxy, service: outside.text, port: outside.port, outside: { probe } };
    })
    .sort((a, b) => compareText(a.url, b.url));
}

/** The routes that lead to a service, or that ask it whom to let in. */
export function routesUsing({ routes }: Draft, name: string): DraftRoute[] {
  return routes.filter((route) => portsOf(route).some(({ service }) => service === name));
}

/** How each of a service's proxies moves its routes to another container, if they all can. Only HTTP routes are moved. */
export function rerouteCommands(
  name: string,
  routes: readonly DraftRoute[],
  draft: Draft,
): PlannedService["startFirst"] {
  const commands = routes.map(({ proxy, kind, asks }) => {
    const link = draft.linkToOther(proxy);
    const canMove = kind === "service" && asks?.service !== name;
    return [link ? `${link.stack}/${link.service}` : proxy, canMove && draft.proxies.get(proxy)?.reroute] as const;
  });
  const canSwitch = !draft.proxies.has(name) && commands.every(([, command]) => command);
  return canSwitch ? unlessEmpty(Object.fromEntries(commands) as Record<string, string[]>) : undefined;
}
