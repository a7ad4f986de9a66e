import type { Draft } from "../define/draft.ts";
import { labelRouters } from "../plan/label-routers.ts";
import type { Plan } from "../plan/plan.ts";

/** A router from a service's own labels answers, with no login, at any moment when the route is missing. */
export function checkLabelRouters({ services }: Plan, draft: Draft): void {
  for (const declared of draft.routes) {
    if (declared.kind !== "service" || !declared.route.hasLogin) continue;
    const { host, to } = declared.route;
    // Those that existingTraefik() makes for a host with a login all have a priority.
    const open = labelRouters(services[to.service]?.spec.labels).find(
      ({ hosts, hasPriority }) => !hasPriority && hosts.some((one) => one === host || one.includes("${")),
    );
    if (!open) continue;
    draft.report(
      draft.siteOf(to.service, "labels"),
      `the labels of ${to.service} have the router ${open.name}, which would serve it without the login of ${declared.url}`,
      "Remove its traefik.* labels, now that it has a route.",
    );
  }
}
