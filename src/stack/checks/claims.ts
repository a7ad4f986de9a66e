import { groupBy } from "../../core/data.ts";
import { formatPlace } from "../../core/problem.ts";
import { writtenVolumes } from "../../documents/compose/mounts.ts";
import { hostPorts, portsClash } from "../../documents/compose/ports.ts";
import type { CallSite } from "../define/call-site.ts";
import type { Draft } from "../define/draft.ts";
import { engineName, type Plan, type PlannedService } from "../plan/plan.ts";

interface Claim {
  /** What is claimed, in words. Claims with the same words may clash. */
  readonly what: string;
  readonly by: string;
  readonly site: CallSite;
}

/** A host port, a route, a container name and a volume's data can each have one holder. */
export function checkClaims(plan: Plan, draft: Draft): void {
  const report = <C extends Claim>(
    claims: readonly C[],
    hint: string,
    clash: (a: C, b: C) => boolean = () => true,
  ): void => {
    for (const sameClaims of groupBy(claims, ({ what }) => what).values()) {
      for (const [index, claim] of sameClaims.entries()) {
        const first = sameClaims.slice(0, index).find((other) => clash(other, claim));
        if (!first) continue;
        draft.report(
          claim.site,
          `"${claim.by}" claims ${claim.what}, which "${first.by}" already has at ${formatPlace(first.site.place)}`,
          hint,
        );
      }
    }
  };
  // In the order of the user's file, so that the later claim is the one reported.
  const services = [...draft.services.keys()].flatMap((name) =>
    Object.hasOwn(plan.services, name) ? [{ name, ...(plan.services[name] as PlannedService) }] : [],
  );
  const by = (name: string, setting: string): Omit<Claim, "what"> => ({ by: name, site: draft.siteOf(name, setting) });

  const ports = services.flatMap(({ name, spec }) =>
    hostPorts(spec.ports).map((port) => ({
      ...port,
      what: `host port ${port.port}/${port.protocol}`,
      ...by(name, "ports"),
    })),
  );
  report(ports, "Publish one of them on another port.", portsClash);

  const routes = draft.routes.map(({ url, to, outside, site }) => ({
    what: `the route ${url}`,
    by: to?.service ?? outside?.text ?? "",
    site,
  }));
  report(routes, "Give one of them another host or path.");

  const containers = services.flatMap(({ name, spec }) =>
    spec.container_name ? [{ what: `the container name "${spec.container_name}"`, ...by(name, "container_name") }] : [],
  );
  report(containers, "Rename one of them.");

  const writers = services.flatMap(({ name, kind, spec }) =>
    writtenVolumes(kind === "job" ? {} : spec).flatMap((key) => {
      const volume = plan.volumes[key];
      return volume && !volume.shared
        ? [{ what: `the volume ${engineName(plan.project, key, volume.spec)}`, ...by(name, "volumes") }]
        : [];
    }),
  );
  report(
    writers,
    "Two servers on one volume can ruin its data. Mount one read-only, or declare the volume with { shared: true }.",
  );
}
