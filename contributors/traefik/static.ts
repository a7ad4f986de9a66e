import type { HomeportError, Result, Scope, StreamRoute, Text } from "homeport";
import { type TraefikStatic, traefikStatic } from "homeport/traefik";
import { isAtLeast } from "../versions.ts";
import { INTERNAL } from "./live.ts";
import type { TraefikOptions } from "./options.ts";
import { streamEntryPoint } from "./routes.ts";
import type { TlsSource } from "./tls.ts";
import { LIVE_FOLDER } from "./tls.ts";

/** For an entry point. By default, Traefik ends a request that has not arrived within a minute. */
export const LONG_UPLOADS = { transport: { respondingTimeouts: { readTimeout: "6h" } } } as const;

export type StreamPort = Pick<StreamRoute, "protocol" | "port">;

/** The options that say where it listens, with their defaults filled in. */
export interface Listening {
  readonly http: number | false;
  readonly https: number;
  readonly httpEntryPoint: string;
  readonly httpsEntryPoint: string;
  /** Those that are open whether or not a route uses them. */
  readonly streams: readonly StreamPort[];
  readonly longUploads?: boolean;
}

export function listeningOf({ ports = {}, labels }: TraefikOptions): Listening {
  const { http = 80, https = 443, tcp = [], udp = [] } = ports;
  const httpsEntryPoint = labels?.entryPoint ?? "websecure";
  const streams = [
    ...tcp.map((port) => ({ protocol: "tcp", port }) as const),
    ...udp.map((port) => ({ protocol: "udp", port }) as const),
  ];
  return { http, https, httpsEntryPoint, httpEntryPoint: httpsEntryPoint === "web" ? "http" : "web", streams };
}

/** A static file from another server has settings that this Traefik makes itself. */
export function checkOwnSettings(c: Scope, { static: more = {} }: TraefikOptions, listening: Listening): void {
  const { directory = LIVE_FOLDER, filename } = more.providers?.file ?? {};
  if (directory !== LIVE_FOLDER || filename !== undefined) {
    c.problem(
      "the option static has providers.file, with which Traefik would not find the stack's routes",
      "Remove it, and give what those files have as the option dynamic.",
    );
  }
  const ports = { [listening.httpEntryPoint]: listening.http, [listening.httpsEntryPoint]: listening.https };
  for (const [name, port] of Object.entries(ports)) {
    const address = more.entryPoints?.[name]?.address;
    if (typeof address !== "string" || port === false || address.replace(/\/tcp$/, "").endsWith(`:${port}`)) continue;
    c.warning(
      `the option static makes the entry point ${name} listen on ${address}, but its published port is ${port}, where nothing will answer`,
      "Remove that address, and choose the port with the option ports.",
    );
  }
}

/** Traefik gives an entry point with no address a port of its own choosing, which nothing publishes. */
export function checkAddresses(c: Scope, { entryPoints = {} }: TraefikStatic<Text>, listening: Listening): void {
  const { httpEntryPoint, httpsEntryPoint } = listening;
  for (const [name, entryPoint] of Object.entries(entryPoints)) {
    if (entryPoint?.address) continue;
    c.warning(
      `the entry point ${name} of the option static has no address, so no request reaches it`,
      `This Traefik's are named ${httpEntryPoint} (HTTP) and ${httpsEntryPoint} (HTTPS). Use those names, here and in your routers.`,
    );
  }
}

/** It listens inside on the ports that it has outside, so that its redirects name the right one. */
export function staticSettings(
  { labels, static: more = {} }: TraefikOptions,
  { http, https, httpEntryPoint, httpsEntryPoint, streams, longUploads }: Listening,
  tls: TlsSource,
  version: string,
): Result<TraefikStatic<Text>, HomeportError> {
  const redirect = { http: { redirections: { entryPoint: { to: httpsEntryPoint, scheme: "https" } } } };
  const entryPoints = {
    ...(http !== false && { [httpEntryPoint]: { address: `:${http}`, ...redirect } }),
    [httpsEntryPoint]: { address: `:${https}`, ...(longUploads && LONG_UPLOADS) },
    [INTERNAL.name]: { address: INTERNAL.address },
    ...Object.fromEntries(streams.map((one) => [streamEntryPoint(one), { address: `:${one.port}/${one.protocol}` }])),
  };
  // A label's router seldom says that it wants TLS, and may name no entry point.
  const forLabels = labels && {
    providers: { docker: { exposedByDefault: false, network: labels.network } },
    entryPoints: {
      [httpsEntryPoint]: { http: { tls: tls.router ?? {} }, asDefault: isAtLeast(version, "3") || undefined },
    },
  };
  return traefikStatic({
    global: { checkNewVersion: false, sendAnonymousUsage: false },
    log: { level: "INFO" },
    api: { dashboard: false },
    ping: { entryPoint: INTERNAL.name },
    // A folder, because a file that is watched alone is not seen to change when it is replaced.
    providers: { providersThrottleDuration: "100ms", file: { directory: LIVE_FOLDER, watch: true } },
    entryPoints,
  })
    .with(forLabels ?? {})
    .with(tls.static ?? {})
    .with(more)
    .build({ version });
}
