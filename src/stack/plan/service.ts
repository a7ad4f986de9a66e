import type { Service } from "../../../generated/documents/compose-file.ts";
import { type Path, unique, unlessEmpty } from "../../core/data.ts";
import { parseDuration } from "../../core/duration.ts";
import { orderNeeds, secretPath } from "../../core/text.ts";
import { flattenLayers } from "../../documents/compose/layers.ts";
import { toProblem } from "../../documents/validate.ts";
import type { CallSite } from "../define/call-site.ts";
import type { DefaultImage, DraftService } from "../define/draft.ts";
import { Secret } from "../define/handles.ts";
import { withOuterVariables } from "./environment.ts";
import { type ImageResolver, overrideImage } from "./images.ts";
import type { PlannedFile, PlannedService } from "./plan.ts";
import type { Wiring, WiringContext } from "./wiring.ts";

export interface ServiceContext extends WiringContext {
  readonly wiringFor: (owner: Path) => Wiring;
  readonly composeVersion?: string;
  readonly defaults: Service;
  readonly contributorDefaults: Service;
  readonly keepDefaultNetwork?: boolean;
  readonly images: ImageResolver;
}

/** A service with its own settings settled, before it is connected to the others. */
export interface Settled extends Omit<PlannedService, "liveFiles" | "variables" | "place"> {
  readonly wiring: Wiring;
  readonly site: CallSite;
}

export function settleService(
  name: string,
  declared: DraftService & { site: CallSite },
  context: ServiceContext,
  isActive: (spec: Service) => boolean,
): Settled {
  const { draft } = context;
  const { kind, layers, site } = declared;
  const defaults = site.isInContributor ? context.contributorDefaults : context.defaults;
  const wiring = context.wiringFor(["services", name]);
  const { service: flat, violations } = flattenLayers(
    name,
    layers,
    { version: context.composeVersion },
    (leaf, path, layer) => wiring.setting(leaf, path, layer.site),
  );
  // A mistake in a service whose profile is off harms nothing yet.
  (isActive(flat) ? draft.problems : draft.warnings).push(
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
  const { image, isLocked } = settleImage(name, declared, spec, context, isActive(flat));
  return {
    kind,
    spec: { ...spec, image },
    isLocked,
    files: files as Record<string, PlannedFile>,
    deadline,
    rollback: rollbackOf(layers),
    commandAdvice: layers.findLast((layer) => layer.commandAdvice)?.commandAdvice,
    afterStartOf: unlessEmpty(unique(layers.flatMap((layer) => layer.afterStartOf ?? [])).sort()),
    ...backupSettingsOf(layers),
    wiring,
    site,
  };
}

function backupSettingsOf(layers: DraftService["layers"]): Pick<Settled, "backupRules" | "noDrill" | "noProof"> {
  return {
    backupRules: unlessEmpty(layers.flatMap(({ backupRule }) => backupRule ?? [])),
    noDrill: layers.some(({ noDrill }) => noDrill) || undefined,
    noProof: layers.some(({ noProof }) => noProof) || undefined,
  };
}

function settleImage(
  service: string,
  { kind, layers, site }: DraftService & { site: CallSite },
  { image, build, pull_policy }: Service,
  { draft, images }: ServiceContext,
  isActive: boolean,
): { readonly image?: string; readonly isLocked?: boolean } {
  if (typeof image !== "string") return { image };
  const isLocal = build || pull_policy === "never" || service === draft.backups?.service;
  if (isLocal) return { image: overrideImage(image, images.overrides) };
  const { place } = draft.sets(service, "image") ?? site;
  const isDefault = ([, one]: [string, DefaultImage]): boolean =>
    one.image === image && one.contributor === place.contributor;
  return images.resolve({
    name: image,
    service,
    follows: !isActive || (kind === "job" && site.isInContributor) || undefined,
    defaultOf: [...draft.defaultImages].find(isDefault)?.[0],
    updates: unlessEmpty(Object.assign({}, ...layers.map(({ updates }) => updates))),
    place,
  });
}

function rollbackOf(layers: DraftService["layers"]): PlannedService["rollback"] {
  const policy = layers.findLast((one) => "rollback" in one)?.rollback;
  return policy === "always" ? undefined : policy;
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
