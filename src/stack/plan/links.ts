import { mapValues, unique } from "../../core/data.ts";
import type { CallSite } from "../define/call-site.ts";
import type { ServiceLayer } from "../define/service-builder.ts";
import type { PlannedLink, PlannedService } from "./plan.ts";
import type { ServiceContext } from "./service.ts";
import { settleService } from "./service.ts";

export function settleLinks(context: ServiceContext): Record<string, PlannedLink> {
  const { draft } = context;
  return mapValues(Object.fromEntries(draft.links), ({ stack, service, standIn, site }, name) => {
    const claims = [
      ...draft.claims.flatMap((claim) => (claim.service === name ? claim.what : [])),
      ...draft.routes.flatMap(({ proxy, claim }) => (proxy === name ? claim : [])),
    ];
    return {
      stack,
      service,
      claims: unique(claims).sort(),
      standIn: standIn && settleStandIn(name, standIn, site, context),
      place: site.place,
    };
  });
}

function settleStandIn(name: string, layers: ServiceLayer[], site: CallSite, context: ServiceContext): PlannedService {
  const declared = { kind: "service", layers, isBroken: false, site } as const;
  const { wiring, site: _, ...service } = settleService(name, declared, context, () => true);
  return { ...service, liveFiles: [], variables: wiring.variableNames, place: {} };
}
