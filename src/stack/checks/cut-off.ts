import { valueAt } from "../../core/data.ts";
import { asMap } from "../../documents/compose/normalize.ts";
import { networksOf } from "../../documents/compose/references.ts";
import type { Draft } from "../define/draft.ts";
import type { Plan } from "../plan/plan.ts";

/** A route or a handle takes a service off the default network, where it may have reached another. */
export function checkCutOff({ services }: Plan, draft: Draft): void {
  for (const [name, { spec }] of Object.entries(services)) {
    const layers = draft.services.get(name)?.layers ?? [];
    const named = layers.flatMap(({ settings }) =>
      Object.keys(asMap("depends_on", valueAt(settings, ["depends_on"])) ?? {}),
    );
    const lost = named.find((other) => {
      const { kind, spec: theirs } = services[other] ?? {};
      if (!theirs || kind === "job" || spec.network_mode || theirs.network_mode) return false;
      const isPlaced = draft.sets(name, "networks") ?? draft.sets(other, "networks");
      return !isPlaced && !networksOf(theirs).some((network) => networksOf(spec).includes(network));
    });
    if (lost === undefined) continue;
    draft.warnings.push({
      message: `${name} depends on ${lost}, and no longer shares a network with it`,
      hint: "A route or a handle takes a service off the default network. To keep it there, give defineStack() the option keepDefaultNetwork: true.",
      place: draft.siteOf(name, "depends_on").place,
    });
  }
}
