import type { Service } from "../../../generated/documents/compose-file.ts";
import { unique, unlessEmpty } from "../../core/data.ts";
import { isOn } from "../../documents/compose/mounts.ts";
import type { Draft } from "../define/draft.ts";
import { portsOf } from "../define/routes.ts";

/** The ports that a service must listen on: those of its routes and, if it has no check, those that it offers. */
export function checkedPorts(
  name: string,
  services: ReadonlyMap<string, { readonly spec: Service }>,
  draft: Draft,
): number[] | undefined {
  const spec = services.get(name)?.spec ?? {};
  // What listens there may be a service that starts only after this one has passed the gate.
  const sharesNetwork = [...services.values()].some((other) => other.spec.network_mode === `service:${name}`);
  if (sharesNetwork || canForwardPorts(spec)) return undefined;
  const routed = draft.routes.flatMap(portsOf).flatMap(({ service, number }) => (service === name ? number : []));
  const offered = spec.healthcheck?.test ? [] : (draft.offers.get(name) ?? []);
  return unlessEmpty(unique([...routed, ...offered]).sort((a, b) => a - b));
}

/** With its own firewall rules, a container can answer on a port that nothing in it listens on. */
function canForwardPorts({ privileged, cap_add = [] }: Service): boolean {
  return isOn(privileged) || cap_add.some((capability) => /^(CAP_)?(NET_ADMIN|ALL)$/i.test(capability));
}
