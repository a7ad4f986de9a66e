import type { ProxyHandle, Scope, SharedOptions } from "homeport";
import { type Contributor, defineContributor } from "homeport";
import type { HttpRouter } from "homeport/traefik";
import { traefikDynamic, traefikFile } from "homeport/traefik";
import { SHARED_SCHEMA } from "../schema.ts";
import { checkEncodedSlashes, checked, hostnameSuffix, originOn, routerPrefix } from "./common.ts";
import { PROBE, REROUTE_FILE, withReceipt } from "./live.ts";
import type { Routes } from "./routes.ts";
import { hostsWithLogin, routeConfiguration, streamEntryPoint } from "./routes.ts";
import { LIVE_FOLDER } from "./tls.ts";

/** What a shared Traefik tells other stacks. Those may have an older homeport, so no key may go or change its meaning. */
export interface SharedTraefikDetails {
  readonly domain: string;
  readonly version: string;
  readonly https: number;
  readonly entryPoint: string;
  readonly tls: HttpRouter["tls"];
  /** The entry points for TCP and UDP. */
  readonly streams: readonly string[];
  readonly hasLocalAuthority: boolean;
  readonly servesLabels: boolean;
}

/** Sends the stack's routes through the `traefik({ shared: true })` of another stack on the same engine. */
export const sharedTraefik: Contributor<SharedOptions, ProxyHandle> = defineContributor(
  "shared-traefik",
  (c, { stack, service }: SharedOptions) => {
    const proxy = c.useShared<SharedTraefikDetails>({ stack, service, kind: "traefik" });
    const file = `routes.${c.project}.${c.name}.yml`;
    return c.proxy(proxy, {
      domain: proxy.details.domain,
      origin: originOn(proxy.details.https),
      hostnameSuffix: hostnameSuffix(c),
      reroute: ["sh", REROUTE_FILE, file, hostnameSuffix(c)],
      probe: PROBE,
      takesAllRoutes: true,
      serve(routes, context) {
        checkRoutes(c, stack, proxy.details, { ...context, routes });
        const { configuration, check } = configurationFor(c, proxy.details, { ...context, routes });
        const files = { [`${LIVE_FOLDER}/${file}`]: traefikFile(configuration) };
        c.liveFiles("shared-traefik-routes", proxy, { files, check, after: context.services });
      },
    });
  },
  SHARED_SCHEMA,
);

function checkRoutes(c: Scope, stack: string, details: SharedTraefikDetails, all: Routes): void {
  const { domain, version, streams, hasLocalAuthority } = details;
  checkEncodedSlashes(c, version, all.routes);
  for (const { protocol, port } of all.streamRoutes.filter((route) => !streams.includes(streamEntryPoint(route)))) {
    c.problem(
      `the Traefik of ${stack} does not listen on ${port}/${protocol}`,
      `Give it ports: { ${protocol}: [${port}] }, and deploy ${stack} first.`,
    );
  }
  for (const { host } of hasLocalAuthority ? [...all.routes, ...all.urlRoutes] : []) {
    if (host === domain || host.replace(/^[^.]+\./, "") === domain) continue;
    c.warning(`the certificate of ${stack} is for ${domain} and *.${domain}, so browsers will warn of ${host}`);
  }
}

function configurationFor(c: Scope, details: SharedTraefikDetails, all: Routes): ReturnType<typeof withReceipt> {
  const { entryPoint, tls, version, servesLabels } = details;
  const prefix = routerPrefix(c);
  const guardedHosts = servesLabels ? hostsWithLogin(all) : [];
  const configuration = routeConfiguration(all, {
    entryPoint,
    tls,
    prefix,
    hostnameSuffix: hostnameSuffix(c),
    guardedHosts,
  });
  // A router may name a middleware of the other stack's, which only the running Traefik can check.
  checked(c, traefikDynamic({ http: { middlewares: configuration.http?.middlewares } }).build({ version }));
  return withReceipt(configuration, { prefix, isAlone: false });
}
