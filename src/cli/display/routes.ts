// State holds Traefik's routes as the file that Traefik reads. This turns a change to that file back into routes.

import { parse } from "yaml";
import { isRecord, valueAt } from "../../core/data.ts";
import { differences, type PropertyChange } from "../../core/differences.ts";

type Settings = Record<string, unknown>;

const ROUTES_FILE = /^files\..*\/routes(\.[\w.-]+)?\.yml\.(content|template)$/;
/** The router by which a deploy knows that its routes are live. It changes with every one of them. */
const RECEIPT = "homeport-receipt";
const RULE = /^Host\(`([^`]+)`\)(?: && \(Path\(`(([^`]*?)\/?)`\) \|\| PathPrefix\(`\3\/`\)\))?$/;
/** What every route has, unless the stack says otherwise. */
const USUAL: Readonly<Settings> = { entryPoints: ["websecure"], tls: {} };

interface Http {
  readonly routers: Record<string, Settings>;
  readonly services?: Settings;
  readonly middlewares?: Settings;
}

interface Route {
  readonly to: string;
  readonly settings: Settings;
}

interface Routing {
  /** By host and path. */
  readonly routes: ReadonlyMap<string, Route>;
  /** What is in the file besides. */
  readonly rest: Settings;
}

/** The same changes, with routes in place of the file of routes and its check. */
export function withRoutes(properties: readonly PropertyChange[]): readonly PropertyChange[] {
  const files = properties.filter(({ path }) => ROUTES_FILE.test(path));
  const before = routingOf(files, "before");
  const after = routingOf(files, "after");
  if (!before || !after) return properties;
  const addresses = [...new Set([...before.routes.keys(), ...after.routes.keys()])].sort();
  const changes = [
    ...addresses.flatMap((address) => routeChanges(address, before.routes.get(address), after.routes.get(address))),
    ...differences(before.rest, after.rest, ["dynamic"]),
  ];
  if (changes.length === 0) return properties;
  return [...changes, ...properties.filter((one) => !files.includes(one) && !isAboutReceipt(one))];
}

/** The check that asks for the receipt is the files' own, or on Swarm a part of the proxy's health check. */
function isAboutReceipt({ before, after }: PropertyChange): boolean {
  // What comes after the receipt is the routers' names.
  const masked = (value: unknown): string => JSON.stringify([value]).replace(/\/loaded\/[\da-f]+( [^"]*)?/g, "");
  return JSON.stringify(before) !== JSON.stringify(after) && masked(before) === masked(after);
}

function routeChanges(address: string, before: Route | undefined, after: Route | undefined): PropertyChange[] {
  const title = `route ${address}`;
  const settings = after ? differences(before?.settings ?? {}, after.settings, []) : [];
  return [
    ...differences(before?.to, after?.to, [title]),
    ...settings.map((change) => ({ ...change, path: `${title} ${change.path}` })),
  ];
}

/** Nothing, for a file that is not one of ours. A file with a secret in it is a template, in which `$` is doubled. */
function routingOf(files: readonly PropertyChange[], side: "before" | "after"): Routing | undefined {
  const [file, other] = files.filter((one) => one[side] !== undefined);
  if (!file || other) return undefined;
  const text = String(file[side]);
  const rest = parseOrNothing(file.path.endsWith(".template") ? text.replaceAll("$$", "$") : text);
  const receipt = Object.keys(valueAt(rest, ["http", "routers"]) ?? {}).find((name) => name.endsWith(RECEIPT));
  if (!isRecord(rest) || !receipt) return undefined;
  const http = rest.http as Http;
  delete http.routers[receipt];
  const routes = new Map<string, Route>();
  for (const [name, router] of Object.entries(http.routers)) {
    const [, host, path = ""] = RULE.exec(String(router.rule)) ?? [];
    const route = host && !routes.has(host + path) && takeRoute(http, name, router);
    if (route) routes.set(host + path, route);
  }
  const sections = Object.entries(http).filter(([, section]) => Object.keys(section ?? {}).length > 0);
  return { routes, rest: { ...rest, http: Object.fromEntries(sections) } };
}

/** Takes a router out of the file, along with the service and the middlewares that were made for it. */
function takeRoute(
  http: Http,
  name: string,
  { rule: _, service, middlewares, ...router }: Settings,
): Route | undefined {
  const { loadBalancer, ...others } = (http.services?.[name] ?? {}) as { loadBalancer?: Settings };
  const { servers, ...balancing } = loadBalancer ?? {};
  const url = valueAt(servers, [0, "url"]);
  if (service !== name || typeof url !== "string" || JSON.stringify(servers) !== JSON.stringify([{ url }])) {
    return undefined;
  }
  delete http.routers[name];
  delete http.services?.[name];
  const inlined = (middlewares as string[] | undefined)?.map((one, index) => {
    const own = one === `${name}-${index + 1}` ? http.middlewares?.[one] : undefined;
    if (own) delete http.middlewares?.[one];
    return own ?? one;
  });
  const unusual = Object.entries(router).filter(([key, value]) => JSON.stringify(value) !== JSON.stringify(USUAL[key]));
  return {
    to: url.replace(/^http:\/\//, ""),
    settings: { ...Object.fromEntries(unusual), ...others, ...balancing, middlewares: inlined },
  };
}

function parseOrNothing(text: string): unknown {
  try {
    return parse(text, { logLevel: "error" });
  } catch {
    return undefined;
  }
}
