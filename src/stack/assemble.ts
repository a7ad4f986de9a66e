import { dirname, resolve } from "node:path";
import type { Config, Model, Network, Secret, Service, Volume } from "../../generated/documents/compose-file.ts";
import { canonical, compareText, groupBy, mapValues, type Path, pick, unlessEmpty } from "../core/data.ts";
import { namesIn, networksOf } from "../documents/compose/references.ts";
import { escapeAll, toTemplates } from "../documents/compose/template.ts";
import type { PlanOptions } from "./build-plan.ts";
import type { Draft } from "./draft.ts";
import type { Plan, PlannedService } from "./plan.ts";
import { settleResources } from "./plan-resources.ts";
import { settleDefinition, settleFileSets } from "./plan-sections.ts";
import { connectService, type ServiceContext, settleService } from "./plan-service.ts";
import type { StackDefinition } from "./stack.ts";
import { startFirstOf } from "./start-first.ts";
import { Surroundings } from "./surroundings.ts";
import { Wiring } from "./wiring.ts";

const DEFAULTS: Service = {
  restart: "unless-stopped",
  logging: { driver: "json-file", options: { "max-size": "10m", "max-file": "3" } },
};

/** Turns all that a stack declared into its plan. Mistakes go to the draft. */
export function assemble(definition: StackDefinition, draft: Draft, options: PlanOptions): Plan {
  const { compose, defaults = DEFAULTS, folder, envFile, profiles } = definition.options;
  const home = {
    project: definition.name,
    folder:
      folder === undefined
        ? (options.folder ?? process.cwd())
        : resolve(dirname(definition.site.place.file ?? "."), folder),
    envFiles: envFile === undefined ? undefined : [envFile].flat(),
  };
  const surroundings = new Surroundings(home);
  const wirings: Wiring[] = [];
  const context: ServiceContext = {
    draft,
    surroundings: options.keepVariables ? undefined : surroundings,
    composeVersion: options.composeVersion ?? compose,
    defaults: escapeAll(defaults),
    images: options.images ?? new Map(),
    wiringFor: (owner: Path) => wirings[wirings.push(new Wiring(context, owner)) - 1] as Wiring,
  };

  const isProfiled = [...draft.services.keys()].some((name) => draft.sets(name, "profiles"));
  const chosen =
    (isProfiled &&
      surroundings
        .lookup("COMPOSE_PROFILES")
        ?.split(",")
        .map((name) => name.trim())) ||
    profiles ||
    [];
  const isActive = ({ profiles = [] }: Service): boolean =>
    profiles.length === 0 || chosen.includes("*") || profiles.some((one) => chosen.includes(one));

  const fileSets = settleFileSets(context);
  const all = settleServices(context, fileSets, isActive);
  const [services, dormant] = partition(all, (_, { spec }) => isActive(spec));
  const defined = <T>(
    section: "networks" | "volumes" | "configs" | "secrets" | "models",
    declared: ReadonlyMap<string, Parameters<typeof settleDefinition>[2]>,
  ) => mapValues(Object.fromEntries(declared), (one, name) => settleDefinition<T>(section, name, one, context));

  const specs = Object.values(services).map(({ spec }) => spec);
  const [usedNetworks, usedVolumes] = [
    new Set(specs.flatMap(networksOf)),
    new Set(specs.flatMap((spec) => namesIn("volumes", spec))),
  ];
  const declaredNetworks = mapValues(defined<Network>("networks", draft.networks), ({ spec }) => spec);
  const [networks, idleNetworks] = partition(
    { ...(usedNetworks.has("default") && { default: {} }), ...declaredNetworks },
    (name) => usedNetworks.has(name),
  );
  const declaredVolumes = mapValues(defined<Volume>("volumes", draft.volumes), (settled, name) => {
    const { site: _, ...declared } = draft.volumes.get(name) as NonNullable<ReturnType<Draft["volumes"]["get"]>>;
    return { ...declared, ...settled };
  });
  const [volumes, idleVolumes] = partition(declaredVolumes, (name) => usedVolumes.has(name));

  return canonical({
    ...home,
    services,
    fileSets: partition(fileSets, (_, { service }) => !Object.hasOwn(dormant, service))[0],
    resources: settleResources(context),
    networks,
    volumes,
    dormant: { services: dormant, networks: idleNetworks, volumes: idleVolumes },
    profiles: unlessEmpty(chosen),
    sources: {
      configs: defined<Config>("configs", draft.sources.configs),
      secrets: defined<Secret>("secrets", draft.sources.secrets),
      models: defined<Model>("models", draft.sources.models),
    },
    extensions: toTemplates(draft.extensions) as Plan["extensions"],
    routes: draft.routes
      .map(({ url, to, proxy }) => ({ url, proxy, service: to.service, port: to.number }))
      .sort((a, b) => compareText(a.url, b.url)),
    secrets: mapValues(Object.fromEntries(draft.secrets), ({ site, ...secret }) => ({ ...secret, place: site.place })),
    variables: Object.fromEntries(wirings.flatMap(({ variables }) => [...variables])),
    warnings: [...new Map(draft.warnings.toReversed().map((warning) => [warning.message, warning])).values()].reverse(),
  });
}

function settleServices(
  context: ServiceContext,
  fileSets: Plan["fileSets"],
  isActive: (spec: Service) => boolean,
): Record<string, PlannedService> {
  const { draft } = context;
  const settled = new Map(
    [...draft.services].map(([name, declared]) => [name, settleService(name, declared, context, isActive)]),
  );
  const routesTo = groupBy(draft.routes, ({ to }) => to.service);
  const setsOf = groupBy(Object.values(fileSets), ({ service }) => service);
  return mapValues(Object.fromEntries(settled), ({ wiring, site, ...service }, name) => {
    const proxies = (routesTo.get(name) ?? []).map(({ proxy }) => proxy);
    const liveFiles = (setsOf.get(name) ?? []).flatMap(({ order }) => order).sort();
    const spec = connectService(name, settled, proxies, draft);
    const stopFirst = draft.services.get(name)?.layers.findLast((layer) => "startFirst" in layer)?.startFirst === false;
    const mayOverlap = service.kind === "service" && liveFiles.length === 0 && !service.rollback && !stopFirst;
    return {
      ...service,
      spec,
      startFirst: mayOverlap ? startFirstOf(name, spec, proxies, draft) : undefined,
      stopFirst: stopFirst || undefined,
      liveFiles,
      variables: wiring.variableNames,
      place: site.place,
    };
  });
}

function partition<T>(
  record: Readonly<Record<string, T>>,
  isIn: (name: string, value: T) => boolean,
): [Record<string, T>, Record<string, T>] {
  const names = groupBy(Object.keys(record), (name) => String(isIn(name, record[name] as T)));
  return [pick(record, names.get("true") ?? []), pick(record, names.get("false") ?? [])];
}
