import type { Service } from "../../generated/documents/compose-file.ts";
import { type Path, unlessEmpty } from "../core/data.ts";
import { parseDuration } from "../core/duration.ts";
import { orderNeeds, secretPath } from "../core/text.ts";
import { flattenLayers } from "../documents/compose/layers.ts";
import { toProblem } from "../documents/validate.ts";
import type { Draft, DraftService } from "./draft.ts";
import { Secret } from "./handles.ts";
import { type ImageOverrides, overrideImage } from "./images.ts";
import type { PlannedFile, PlannedService } from "./plan.ts";
import { withOuterVariables } from "./plan-environment.ts";
import type { Site } from "./site.ts";
import type { Wiring, WiringContext } from "./wiring.ts";

export interface ServiceContext extends WiringContext {
  readonly wiringFor: (owner: Path) => Wiring;
  readonly composeVersion?: string;
  readonly defaults: Service;
  readonly images: ImageOverrides;
}

/** A service with its own settings settled, before it is connected to the others. */
export interface Settled extends Omit<PlannedService, "liveFiles" | "variables" | "place"> {
  readonly wiring: Wiring;
  readonly site: Site;
}

export function settleService(
  name: string,
  declared: DraftService & { site: Site },
  context: ServiceContext,
  isActive: (spec: Service) => boolean,
): Settled {
  const { draft, defaults } = context;
  const { kind, layers, site } = declared;
  const wiring = context.wiringFor(["services", name]);
  const { service: flat, violations } = flattenLayers(
    name,
    layers,
    { version: context.composeVersion },
    (leaf, path, layer) => wiring.setting(leaf, path, layer.site),
  );
  draft.problems.push(
    ...violations.map((violation) => ({ ...toProblem(violation), place: violation.layer.site.place })),
  );
  const isImageReported = declared.isBroken || violations.some(({ path }) => path[2] === "image");
  for (const [message, hint] of refusalsOf(name, kind, flat, isImageReported)) draft.report(site, message, hint);
  // As in Compose, the env files of a service that is not deployed need not exist.
  const service = isActive(flat) ? withOuterVariables(flat, wiring, context, draft.siteOf(name, "env_file")) : flat;

  const files: Record<string, PlannedFile | undefined> = {};
  let deadline: number | undefined;
  for (const layer of layers) {
    if (layer.file) files[layer.file.path] = wiring.file(layer.file, layer.site);
    wiring.needs.push(...orderNeeds((layer.after ?? []).map((other) => ({ name: other }))));
    if (layer.deadline === undefined) continue;
    deadline = parseDuration(String(layer.deadline));
    if (!deadline) {
      draft.report(
        layer.site,
        `the deadline of "${name}" must be a duration such as "5m", not ${JSON.stringify(layer.deadline)}`,
      );
    }
  }
  for (const need of [...wiring.needs]) {
    if (need.kind !== "file") continue;
    const path = secretPath(need.secret);
    files[path] ??= wiring.file({ path, content: new Secret(need.secret) }, site);
  }

  const dropped = layers.flatMap(({ without = [] }) => without);
  const applies = (key: string): boolean =>
    !dropped.includes(key) && !(key === "restart" && (kind === "job" || service.deploy?.restart_policy));
  const spec = { ...Object.fromEntries(Object.entries(defaults).filter(([key]) => applies(key))), ...service };
  const image = spec.image && overrideImage(spec.image, context.images);
  return {
    kind,
    spec: { ...spec, image },
    files: files as Record<string, PlannedFile>,
    deadline,
    rollback: rollbackOf(layers, draft),
    wiring,
    site,
  };
}

function rollbackOf(layers: DraftService["layers"], draft: Draft): PlannedService["rollback"] {
  const layer = layers.findLast((one) => "rollback" in one);
  if (!layer || layer.rollback === "always") return undefined;
  if (layer.rollback === "never" || layer.rollback === "same-image") return layer.rollback;
  return void draft.report(
    layer.site,
    `rollback takes "always", "same-image" or "never", not ${JSON.stringify(layer.rollback)}`,
  );
}

function refusalsOf(
  name: string,
  kind: Settled["kind"],
  service: Service,
  isImageReported: boolean,
): (readonly [string, string])[] {
  const { image, build, provider, restart = "no" } = service;
  return [
    !(image || build || provider || isImageReported) &&
      ([`services.${name} has no image`, 'Give it one: s.image("nginx:1.29").'] as const),
    kind === "job" &&
      /^(always|unless-stopped)$/.test(restart) &&
      ([
        `the job "${name}" cannot have a restart policy that never ends`,
        "If it should stay up, make it a service.",
      ] as const),
    service.extends !== undefined &&
      ([
        `services.${name} cannot have extends`,
        "Share settings as a constant, or read its file with readCompose().",
      ] as const),
  ].filter((refusal) => refusal !== false);
}

/** Adds the order and the networks that a service's handles and routes call for. What was set explicitly stands. */
export function connectService(
  name: string,
  all: ReadonlyMap<string, Settled>,
  proxies: readonly string[],
  draft: Draft,
): Service {
  const { spec, wiring, site } = all.get(name) as Settled;
  const others = (kind: "order" | "network"): string[] =>
    wiring.needs.flatMap((need) => (need.kind === kind && need.service !== name ? need.service : []));
  const dependencies = others("order").map((other) => [other, { condition: conditionFor(all.get(other)) }]);
  const networks = [...(draft.hosts.has(name) ? [name] : []), ...others("network"), ...proxies];
  if (spec.network_mode && networks.length > 0) {
    const hint = `It needs the network of ${networks[0]}. Remove network_mode, or reach it through a published port.`;
    draft.report(site, `services.${name} has network_mode, so it cannot join other networks`, hint);
  }
  if (dependencies.length + networks.length === 0) return spec;
  return {
    ...spec,
    depends_on: unlessEmpty({ ...Object.fromEntries(dependencies), ...spec.depends_on }),
    networks: unlessEmpty({
      ...Object.fromEntries(networks.map((network) => [network, null])),
      ...spec.networks,
    }) as Service["networks"],
  };
}

/** For plain Compose. Our own gate always waits for health. */
function conditionFor(dependency: Settled | undefined): string {
  if (dependency?.kind === "job") return "service_completed_successfully";
  const { test, disable } = dependency?.spec.healthcheck ?? {};
  return test && test[0] !== "NONE" && !disable ? "service_healthy" : "service_started";
}
