import type { Network, Service } from "../../../generated/documents/compose-file.ts";
import { unique, unlessEmpty } from "../../core/data.ts";
import type { Draft } from "../define/draft.ts";
import { engineName } from "./plan.ts";
import type { Settled } from "./service.ts";

interface Surroundings {
  readonly draft: Draft;
  readonly all: ReadonlyMap<string, Settled>;
  /** The proxies that connect to the service. */
  readonly proxies: readonly string[];
  readonly keepDefaultNetwork?: boolean;
}

type Attachments = Readonly<Record<string, { readonly aliases?: readonly string[] } | null>>;

/** Adds the order and the networks that a service's handles and routes call for. What was set explicitly stands. */
export function connectService(name: string, surroundings: Surroundings): Service {
  const { draft, all, proxies } = surroundings;
  const { spec, wiring, site } = all.get(name) as Settled;
  const others = (kind: "order" | "network"): string[] =>
    wiring.needs.flatMap((need) => (need.kind === kind && need.service !== name ? need.service : []));
  const dependencies = others("order").map((other) => [other, { condition: conditionFor(all.get(other)) }]);
  const wired = [...(draft.offers.has(name) ? [name] : []), ...others("network"), ...proxies];
  if (spec.network_mode && wired.length > 0) {
    const hint = `It needs the network of ${wired[0]}. Remove network_mode, or reach it through a published port.`;
    draft.report(site, `services.${name} has network_mode, so it cannot join other networks`, hint);
  }
  if (dependencies.length + wired.length === 0) return spec;
  return {
    ...spec,
    depends_on: unlessEmpty({ ...Object.fromEntries(dependencies), ...spec.depends_on }),
    networks: unlessEmpty(attachmentsFor(name, spec, wired, surroundings)) as Service["networks"],
  };
}

function attachmentsFor(
  name: string,
  spec: Service,
  wired: readonly string[],
  surroundings: Surroundings,
): Attachments {
  const { draft, proxies } = surroundings;
  const keys = [...(staysOnDefault(name, spec, wired, surroundings) ? ["default"] : []), ...wired];
  const given = Object.entries((spec.networks ?? {}) as Attachments);
  const attachments = Object.fromEntries(
    [...keys.map((key) => [key, null] as const), ...given].map(([key, settings]) => [ownKey(draft, key), settings]),
  );
  for (const proxy of proxies) {
    const suffix = draft.proxies.get(proxy)?.hostnameSuffix;
    const key = ownKey(draft, proxy);
    const { aliases = [], ...settings } = attachments[key] ?? {};
    if (suffix) attachments[key] = { ...settings, aliases: unique([...aliases, name + suffix]) };
  }
  return attachments;
}

/** The network to another stack leads nowhere else, so a service needs one more. */
function staysOnDefault(
  name: string,
  { networks }: Service,
  wired: readonly string[],
  { draft, keepDefaultNetwork }: Surroundings,
): boolean {
  if (wired.length === 0 || Object.keys(networks ?? {}).length > 0) return false;
  const isOwn = !draft.services.get(name)?.site.isInContributor;
  return (isOwn && Boolean(keepDefaultNetwork)) || wired.every((key) => draft.linkToOther(key));
}

/** A contributor knows a network outside the stack by the engine's name, and the stack may have its own key for that. */
function ownKey(draft: Draft, key: string): string {
  const { spec, site } = draft.networks.get(key) ?? {};
  if (!spec?.external || !site?.isInContributor) return key;
  const nameOf = (other: string, settings: unknown): string => engineName(draft.project, other, settings as Network);
  const own = [...draft.networks].flatMap(([other, one]) =>
    one.site.isInContributor ? [] : [[other, one.spec] as const],
  );
  const candidates = draft.networks.has("default") ? own : [...own, ["default", {}] as const];
  return candidates.find(([other, settings]) => nameOf(other, settings) === nameOf(key, spec))?.[0] ?? key;
}

/** For plain Compose. Our own gate always waits for health. */
function conditionFor(dependency: Settled | undefined): string {
  if (dependency?.kind === "job") return "service_completed_successfully";
  const { test, disable } = dependency?.spec.healthcheck ?? {};
  return test && test[0] !== "NONE" && !disable ? "service_healthy" : "service_started";
}
