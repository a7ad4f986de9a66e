import {
  type Contributor,
  defineContributor,
  type HomeportError,
  type ProxyHandle,
  type Result,
  type Route,
  type Secret,
  type ServiceHandle,
  type Text,
} from "homeport";
import { type TraefikDynamic, type TraefikStatic, traefikDynamic, traefikFile, traefikStatic } from "homeport/traefik";
import { INTERNAL, REROUTE, withReceipt, withRoutes } from "./routes.ts";
import { certificateFiles, LIVE_FOLDER, type TlsOptions, tlsSource } from "./tls.ts";

const VERSION = "3.7.15";
const REROUTE_FILE = "/etc/traefik/reroute.sh";
const REJECTS_ENCODED_SLASHES = /^3\.6\.[4-6]$/;

export interface TraefikOptions {
  /** Routes are names under it: `rss` is `rss.lab.example.org`. */
  readonly domain: string;
  /** Chooses the image, and what settings are checked against. */
  readonly version?: string;
  readonly image?: string;
  /** The host's address to listen on. By default, all of them. */
  readonly address?: string;
  /** By default 80 and 443. HTTP only redirects to HTTPS, and `false` turns it off. */
  readonly ports?: { readonly http?: number | false; readonly https?: number };
  /** By default, certificates come from a local authority of the stack's own. */
  readonly tls?: TlsOptions;
  /** More static configuration. A change to it restarts Traefik. */
  readonly static?: TraefikStatic<Text>;
  /** More routers, services and middlewares. Like routes, they change without a restart. */
  readonly dynamic?: TraefikDynamic<Text>;
}

export interface Traefik extends ProxyHandle {
  readonly service: ServiceHandle;
  /** The local authority's certificate, if that is in use. */
  readonly authority?: Secret;
}

const PORT_RANGE = { minimum: 1, maximum: 65535 };
const STRING = { type: ["string"] };

export const traefik: Contributor<TraefikOptions, Traefik> = defineContributor(
  "traefik",
  (c, options: TraefikOptions) => {
    const {
      domain,
      version = VERSION,
      image = `traefik:v${version}`,
      address,
      ports: { http = 80, https = 443 } = {},
    } = options;
    const checked = <T>(result: Result<T, HomeportError>): T | undefined =>
      result.match({ ok: (value) => value, err: (error) => void c.problem(error) });
    const tls = tlsSource(c, options.tls, http !== false);

    // It listens inside on the ports that it has outside, so that its redirects name the right one.
    const redirect = { http: { redirections: { entryPoint: { to: "websecure", scheme: "https" } } } };
    const settings = traefikStatic({
      global: { checkNewVersion: false, sendAnonymousUsage: false },
      log: { level: "INFO" },
      api: { dashboard: false },
      ping: { entryPoint: INTERNAL.name },
      // A folder, because a file that is watched alone is not seen to change when it is replaced.
      providers: { providersThrottleDuration: "100ms", file: { directory: LIVE_FOLDER, watch: true } },
      entryPoints: http === false ? {} : { web: { address: `:${http}`, ...redirect } },
    })
      .entryPoint("websecure", { address: `:${https}` })
      .entryPoint(INTERNAL.name, { address: INTERNAL.address })
      .with(tls.static ?? {})
      .with(options.static ?? {});
    const staticConfiguration = checked(settings.build({ version }));

    const service = c.service("traefik", (s) =>
      (tls.service?.(s) ?? s)
        .image(image)
        .file("/etc/traefik/traefik.yml", traefikFile(staticConfiguration ?? {}))
        .file(REROUTE_FILE, REROUTE)
        .ports([http || [], https].flat().map((port) => ({ host_ip: address, published: String(port), target: port })))
        .securityOpt(["no-new-privileges:true"])
        .healthcheck({
          test: ["CMD", "wget", "-qO-", `http://${INTERNAL.address}/ping`],
          interval: "10s",
          timeout: "5s",
          start_period: "30s",
        }),
    );

    const serve = (routes: readonly Route[]): void => {
      const needy = routes.find(({ encodedSlashes }) => encodedSlashes);
      if (needy && REJECTS_ENCODED_SLASHES.test(version)) {
        c.problem(`Traefik ${version} rejects %2F in paths, which ${needy.to.service} needs`, "Use 3.6.7 or later.");
      }
      const { files, tls: stores } = certificateFiles(tls.certificates([domain, ...routes.map(({ host }) => host)]));
      const all = withRoutes(traefikDynamic({ tls: stores }), routes, tls.router).with(options.dynamic ?? {});
      const { configuration, check } = withReceipt(checked(all.build({ version, static: staticConfiguration })) ?? {});
      c.liveFiles("traefik-routes", service, {
        files: { ...files, [`${LIVE_FOLDER}/routes.yml`]: traefikFile(configuration) },
        check,
        after: routes.map(({ to }) => to.service),
      });
    };
    const origin = (host: string): string => `https://${host}${https === 443 ? "" : `:${https}`}`;
    return {
      ...c.proxy(service, { domain, origin, serve, authority: tls.authority, reroute: ["sh", REROUTE_FILE] }),
      service,
      authority: tls.authority,
    };
  },
  {
    domain: STRING,
    version: { ...STRING, pattern: "^[23]\\.\\d+(\\.\\d+)?$" },
    image: STRING,
    address: { ...STRING, pattern: "^[0-9a-fA-F.:]+$" },
    ports: {
      type: ["object"],
      properties: {
        http: { type: ["integer", "boolean"], ...PORT_RANGE },
        https: { type: ["integer"], ...PORT_RANGE },
      },
      additionalProperties: false,
    },
    tls: {
      type: ["object"],
      properties: {
        acme: {
          type: ["object"],
          required: ["email"],
          properties: {
            email: STRING,
            server: STRING,
            challenge: { type: ["string", "object"], values: ["tls", "http"], required: ["dns"] },
          },
          additionalProperties: false,
        },
        certificates: { type: ["array"], items: { type: ["object"], required: ["certificate", "key"] } },
      },
      additionalProperties: false,
    },
    static: { type: ["object"] },
    dynamic: { type: ["object"] },
  },
);
