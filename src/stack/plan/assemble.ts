import { dirname, resolve } from "node:path";
import type { Config, Model, Network, Secret, Service, Volume } from "../../../generated/documents/compose-file.ts";
import { canonical, groupBy, mapValues, type Path, pick, unlessEmpty } from "../../core/data.ts";
import { namesIn, networksOf } from "../../documents/compose/references.ts";
import { escapeAll, toTemplates } from "../../documents/compose/template.ts";
import type { Draft } from "../define/draft.ts";
import type { StackDefinition } from "../define/stack.ts";
import { adaptationOf } from "./adaptation.ts";
import { settleBackups, withScheduler } from "./backups.ts";
import { connectService } from "./connect.ts";
import { ImageResolver } from "./images.ts";
import { settleLinks } from "./links.ts";
import type { PlanOptions } from "./options.ts";
import type { Plan, PlannedService } from "./plan.ts";
import { checkedPorts } from "./port-checks.ts";
import { ProjectEnvironment } from "./project-environment.ts";
import { settleResources } from "./resources.ts";
import { mayStartFirst } from "./rollout.ts";
import { plannedRoutes, rerouteCommands, routesUsing } from "./routing.ts";
import { settleDefinition, settleFileSets } from "./sections.ts";
import { type ServiceContext, settleService } from "./service.ts";
import { soundStackOptions } from "./stack-options.ts";
import { RESERVED_VARIABLE } from "./variables.ts";
import { Wiring } from "./wiring.ts";

const DEFAULTS: Service = {
  restart: "unless-stopped",
  logging: { driver: "json-file", options: { "max-size": "10m", "max-file": "3" } },
};

/** Turns all that a stack declared into its plan. Mistakes and warnings go to the draft. */
export function assemble(definition: StackDefinition, draft: Draft, options: PlanOptions): Plan {
  const {
    compose,
    defaults = DEFAULTS,
    keepDefaultNetwork,
    folder,
    envFile,
    profiles,
  } = soundStackOptions(definition, draft, options.composeVersion);
  const home = {
    project: definition.name,
    folder:
      folder === undefined
        ? (options.folder ?? process.cwd())
        : resolve(dirname(definition.site.place.file ?? "."), folder),
    envFiles: envFile === undefined ? undefined : [envFile].flat(),
  };
  const projectEnvironment = new ProjectEnvironment(home);
  const wirings: Wiring[] = [];
  const context: ServiceContext = {
    draft,
    projectEnvironment: options.keepVariables ? undefined : projectEnvironment,
    composeVersion: options.composeVersion ?? compose,
    defaults: escapeAll(defaults),
    // `{}` keeps imported services as they were, which is no reason for a new database not to survive a reboot.
    contributorDefaults: escapeAll(unlessEmpty(defaults) ?? DEFAULTS),
    keepDefaultNetwork,
    images: new ImageResolver(options.images, options.lock),
    wiringFor: (owner: Path) => wirings[wirings.push(new Wiring(context, owner)) - 1] as Wiring,
  };

  const isProfiled = [...draft.services.keys()].some((name) => draft.sets(name, "profiles"));
  const chosen =
    (isProfiled &&
      projectEnvironment
        .lookup("COMPOSE_PROFILES")
        ?.split(",")
        .map((name) => name.trim())) ||
    profiles ||
    [];
  const isActive = ({ profiles = [] }: Service): boolean =>
    profiles.length === 0 || chosen.includes("*") || profiles.some((one) => chosen.includes(one));

  const fileSets = settleFileSets(context);
  const backups = settleBackups(context);
  const all = withScheduler(settleServices(context, fileSets, isActive), backups, options);
  const [services, dormant] = partition(all, (_, { spec }) => isActive(spec));
  const defined = <T>(
    section: "networks" | "volumes" | "configs" | "secrets" | "models",
    declared: ReadonlyMap<string, Parameters<typeof settleDefinition>[2]>,
  ) => mapValues(Object.fromEntries(declared), (one, name) => settleDefinition<T>(section, name, one, context));

  const specs = Object.values(services).map(({ spec }) => spec);
  const usedNetworks = new Set(specs.flatMap(networksOf));
  const usedVolumes = new Set(specs.flatMap((spec) => namesIn("volumes", spec)));
  const declaredNetworks = mapValues(defined<Network>("networks", draft.networks), ({ spec }) => spec);
  const [networks, idleNetworks] = partition(
    { ...(usedNetworks.has("default") && { default: {} }), ...declaredNetworks },
    (name) => usedNetworks.has(name),
  );
  const declaredVolumes = mapValues(defined<Volume>("volumes", draft.volumes), (definition, name) => {
    const { site: _, ...declared } = draft.volumes.get(name) as NonNullable<ReturnType<Draft["volumes"]["get"]>>;
    return { ...declared, ...definition };
  });
  const [volumes, idleVolumes] = partition(declaredVolumes, (name) => usedVolumes.has(name));

  return canonical({
    ...home,
    services,
    fileSets: partition(
      fileSets,
      (_, { service, stack }) => stack !== undefined || !Object.hasOwn(dormant, service),
    )[0],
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
    routes: plannedRoutes(draft),
    links: unlessEmpty(settleLinks(context)),
    databases: unlessEmpty(mapValues(Object.fromEntries(draft.databases), ({ site: _, ...database }) => database)),
    secrets: mapValues(Object.fromEntries(draft.secrets), ({ site, ...secret }) => ({ ...secret, place: site.place })),
    images: context.images.used.toSorted((a, b) => (a.service ?? "").localeCompare(b.service ?? "", "en")),
    defaultImages: mapValues(Object.fromEntries(draft.defaultImages), ({ image }) => image),
    backups,
    // Last, when every variable has been asked for.
    outerVariables: unlessEmpty([...projectEnvironment.asked].filter(isUsers).sort()),
    variables: Object.fromEntries(wirings.flatMap(({ variables }) => [...variables])),
    warnings: [],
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
  const setsOf = groupBy(
    Object.values(fileSets).filter(({ stack }) => stack === undefined),
    ({ service }) => service,
  );
  return mapValues(Object.fromEntries(settled), ({ wiring, site, ...service }, name) => {
    const routes = routesUsing(draft, name);
    const proxies = routes.map(({ proxy }) => proxy);
    const liveFiles = (setsOf.get(name) ?? []).flatMap(({ order }) => order).sort();
    const spec = connectService(name, { ...context, all: settled, proxies });
    const stopFirst = draft.services.get(name)?.layers.findLast((layer) => "startFirst" in layer)?.startFirst === false;
    const mayOverlap =
      liveFiles.length === 0 && mayStartFirst({ ...service, spec, stopFirst }, (key) => draft.volumes.get(key)?.shared);
    return {
      ...service,
      spec,
      startFirst: mayOverlap ? rerouteCommands(name, routes, draft) : undefined,
      stopFirst: stopFirst || undefined,
      adapt: service.kind === "service" ? adaptationOf(spec, draft) : undefined,
      listens: checkedPorts(name, settled, draft),
      liveFiles,
      variables: wiring.variableNames,
      place: site.place,
    };
  });
}

/** The others describe the machine, or follow from the stack. */
function isUsers(variable: string): boolean {
  return variable === "COMPOSE_PROFILES" || !RESERVED_VARIABLE.test(variable);
}

function partition<T>(
  record: Readonly<Record<string, T>>,
  isIn: (name: string, value: T) => boolean,
): [Record<string, T>, Record<string, T>] {
  const names = groupBy(Object.keys(record), (name) => String(isIn(name, record[name] as T)));
  return [pick(record, names.get("true") ?? []), pick(record, names.get("false") ?? [])];
}
