import type { ProxyHandle, Route, Scope, Secret, ServeContext, ServiceBuilder, ServiceHandle, Text } from "homeport";
import { type Contributor, defineContributor, interpolated } from "homeport";
import type { TraefikStatic } from "homeport/traefik";
import { traefikDynamic, traefikFile } from "homeport/traefik";
import { isAtLeast } from "../versions.ts";
import { checkEncodedSlashes, checked, hostnameSuffix, originOn } from "./common.ts";
import { INTERNAL, PROBE, REROUTE, REROUTE_FILE, SHARED_REROUTE, withReceipt } from "./live.ts";
import type { TraefikOptions } from "./options.ts";
import { SCHEMA } from "./options.ts";
import type { Routes } from "./routes.ts";
import { hostsWithLogin, routeConfiguration, streamEntryPoint } from "./routes.ts";
import type { SharedTraefikDetails } from "./shared.ts";
import type { Listening } from "./static.ts";
import { checkAddresses, checkOwnSettings, listeningOf, staticSettings } from "./static.ts";
import type { TlsSource } from "./tls.ts";
import { certificateFiles, LIVE_FOLDER, tlsSource } from "./tls.ts";
import { chooseVersion } from "./version.ts";

const ENGINE_HOST = "host.docker.internal";
const SOCKET = "/var/run/docker.sock";

export interface Traefik extends ProxyHandle {
  readonly service: ServiceHandle;
  /** The local authority's certificate, if that is in use. */
  readonly authority?: Secret;
}

/** One instance, with its options settled. */
interface Instance {
  readonly options: TraefikOptions;
  readonly service: ServiceHandle;
  readonly version: string;
  readonly listening: Listening;
  readonly tls: TlsSource;
}

export const traefik: Contributor<TraefikOptions, Traefik> = defineContributor("traefik", addTraefik, SCHEMA);

function addTraefik(c: Scope, options: TraefikOptions): Traefik {
  const { domain, shared, labels } = options;
  const { image, version } = chooseVersion(c, options.version, options.image);
  const listening = listeningOf(options);
  checkOwnSettings(c, options, listening);
  const httpEntryPoint = listening.http === false ? undefined : listening.httpEntryPoint;
  const tls = tlsSource(c, options.tls, { resolver: labels?.certResolver, httpEntryPoint });
  const service = addService(c, { ...options, image }, listening, tls);
  const instance = { options, service, version, listening, tls };
  if (shared) c.share(service, { kind: "traefik", details: detailsOf(instance) });
  if (labels && !isAtLeast(version, isAtLeast(version, "3") ? "3.6.1" : "2.11.31")) {
    c.warning(`Traefik ${version} cannot read labels from Docker 29 or later`, "Use 3.6.1, 2.11.31, or a later one.");
  }
  const proxy = c.proxy(service, {
    domain,
    origin: originOn(listening.https),
    authority: tls.authority,
    hostnameSuffix: suffixOf(c, options),
    reroute: ["sh", REROUTE_FILE, ...(suffixOf(c, options) ? ["routes.yml", hostnameSuffix(c)] : [])],
    probe: PROBE,
    takesAllRoutes: true,
    serve: (routes, context) => serve(c, instance, routes, context),
  });
  return { ...proxy, service, authority: tls.authority };
}

/** On other stacks' networks, a name such as `app` may be anyone's. */
function suffixOf(c: Scope, { shared, labels }: TraefikOptions): string | undefined {
  return shared || labels ? hostnameSuffix(c) : undefined;
}

function addService(c: Scope, options: TraefikOptions, { http, https }: Listening, tls: TlsSource): ServiceHandle {
  const { image, address, shared, labels } = options;
  // On a volume, other stacks' routes outlast the container. Those stacks bring them back after a loss.
  const forSharing = (s: ServiceBuilder): ServiceBuilder =>
    shared ? s.mount(c.volume("traefik-routes", { backup: false }), LIVE_FOLDER) : s;
  const forLabels = (s: ServiceBuilder): ServiceBuilder =>
    labels
      ? s
          .join(c.network("traefik-labels", { external: true, name: labels.network }))
          .volumes([
            { type: "bind", source: interpolated(`\${DOCKER_SOCKET:-${SOCKET}}`), target: SOCKET, read_only: true },
          ])
          // SELinux would keep it from the socket.
          .securityOpt(["label=disable"])
      : s;
  return c.service("traefik", (s) =>
    forLabels(forSharing(tls.service?.(s) ?? s))
      .image(image)
      .file(REROUTE_FILE, suffixOf(c, options) ? SHARED_REROUTE : REROUTE)
      .ports([http || [], https].flat().map((port) => ({ host_ip: address, published: String(port), target: port })))
      .securityOpt(["no-new-privileges:true"])
      .healthcheck({
        test: ["CMD", "wget", "-qO-", `http://${INTERNAL.address}/ping`],
        interval: "10s",
        timeout: "5s",
        start_period: "30s",
      }),
  );
}

function detailsOf({ options, version, listening, tls }: Instance): SharedTraefikDetails {
  return {
    domain: options.domain,
    version,
    https: listening.https,
    entryPoint: listening.httpsEntryPoint,
    tls: tls.router ?? {},
    streams: listening.streams.map(streamEntryPoint),
    hasLocalAuthority: tls.authority !== undefined,
    servesLabels: options.labels !== undefined,
  };
}

function serve(c: Scope, instance: Instance, routes: readonly Route[], context: ServeContext): void {
  const { options, service, version, listening, tls } = instance;
  const { domain, shared, labels } = options;
  const all = { ...context, routes };
  checkEncodedSlashes(c, version, routes);
  const settings = configureService(c, instance, all, context.patch);

  const hasGuests = Boolean(shared || labels);
  const hosts = [
    domain,
    ...(hasGuests ? [`*.${domain}`] : []),
    ...[...routes, ...all.urlRoutes].map(({ host }) => host),
  ];
  const { files, tls: stores } = certificateFiles(tls.certificates(hosts));
  const own = routeConfiguration(all, {
    entryPoint: listening.httpsEntryPoint,
    tls: tls.router ?? {},
    hostnameSuffix: suffixOf(c, options),
    guardedHosts: labels ? hostsWithLogin(all) : [],
  });
  const built = traefikDynamic({ ...own, tls: stores })
    .with(options.dynamic ?? {})
    .build({ version, static: settings, otherFiles: [] });
  const isAlone = !hasGuests && all.streamRoutes.length === 0;
  const { configuration, check } = withReceipt(checked(c, built) ?? {}, { isAlone });
  c.liveFiles("traefik-routes", service, {
    files: { ...files, [`${LIVE_FOLDER}/routes.yml`]: traefikFile(configuration) },
    check,
    after: context.services,
  });
}

/** Gives the container what only the routes tell: its TCP and UDP ports, and a name for the engine's host. */
function configureService(
  c: Scope,
  { options, service, version, listening, tls }: Instance,
  { routes, urlRoutes, streamRoutes }: Routes,
  patch: ServeContext["patch"],
): TraefikStatic<Text> | undefined {
  const streams = [...listening.streams, ...streamRoutes];
  for (const { protocol, port } of streams) {
    if (protocol !== "tcp" || ![listening.http, listening.https].includes(port)) continue;
    c.problem(`the port ${port} is Traefik's own, so no TCP route can have it`, "Choose another.");
  }
  // Another stack's route could not ask for it without restarting the proxy.
  const longUploads = options.shared || [...routes, ...urlRoutes].some((route) => route.longUploads);
  const settings = checked(c, staticSettings(options, { ...listening, streams, longUploads }, tls, version));
  checkAddresses(c, settings ?? {}, listening);
  const targets = [...urlRoutes.map(({ url }) => url), ...streamRoutes.map(({ address }) => address)];
  const needsHost = options.shared || targets.some((target) => target.includes(ENGINE_HOST));
  patch(service.name, (s) =>
    s
      .file("/etc/traefik/traefik.yml", traefikFile(settings ?? {}))
      .ports(
        streams.map(({ protocol, port }) => ({
          host_ip: options.address,
          published: String(port),
          target: port,
          protocol,
        })),
      )
      .extraHosts(needsHost ? [`${ENGINE_HOST}=host-gateway`] : undefined),
  );
  return settings;
}
