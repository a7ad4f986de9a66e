// A job names its own containers, and Docker lets a name on one network answer for a name on another. So GitLab must share no
// network with jobs: a job's `postgres` would be handed GitLab's password. Jobs get a network of their own, on which a small
// proxy is their one way in.

import { type Address, type Scope, type ServiceHandle, type Text, text } from "homeport";
import { rule, traefikDynamic, traefikFile, traefikStatic } from "homeport/traefik";
import type { Location } from "../gitlab/forge.ts";
import { HTTP_PORT } from "../gitlab/settings.ts";
import type { Bucket, Minio } from "../minio.ts";
import { checked } from "../traefik/common.ts";
import { LONG_UPLOADS } from "../traefik/static.ts";
import { DEFAULT_VERSION } from "../traefik/version.ts";

const PING_ADDRESS = "127.0.0.1:8099";
const FILES = { routes: "/etc/traefik/routes.yml", certificate: "/etc/traefik/tls.crt", key: "/etc/traefik/tls.key" };

export interface Gateway {
  readonly service: ServiceHandle;
  /** The engine's name for the jobs' network. */
  readonly network: string;
  /** Its name there. It serves GitLab over plain HTTP, and the cache on the cache's own port. */
  readonly host: string;
}

interface Passage {
  readonly port: number;
  readonly to: Address;
  /** With them it serves HTTPS, and only for these. */
  readonly hosts?: readonly string[];
}

export function addGateway(
  c: Scope,
  { local }: Location,
  cache: Minio | undefined,
  bucket: Bucket | undefined,
): Gateway {
  const gitlab = local?.service.offerByFullName(HTTP_PORT);
  // Under any other authority, the public names resolve and are trusted by themselves, or else cannot be served here.
  const authority = local && c.routeAuthority();
  const sites = (authority ? [local.web, local.registry ?? []].flat() : []).map((url) => new URL(url));
  const hosts = sites.map(({ hostname }) => hostname);
  const passages: Record<string, Passage | undefined> = {
    gitlab: gitlab && { port: HTTP_PORT, to: gitlab },
    sites: gitlab && sites[0] && { port: Number(sites[0].port || 443), to: gitlab, hosts },
    cache: bucket && cache && { port: bucket.port, to: cache.service.offerByFullName(bucket.port) },
  };
  const certificate = authority && c.certificateAuthority(authority).issue("certificate", hosts);
  const open = Object.entries(passages).filter((entry): entry is [string, Passage] => entry[1] !== undefined);
  const network = c.network("runner-jobs");
  const host = `${c.name}.${c.project}.internal`;
  // Pipelines also call GitLab and the cache by the names of their services.
  const shortNames = [local, cache].flatMap((one) => one?.service.name ?? []);
  const service = c.service("runner-gateway", (s) =>
    (certificate ? s.file(FILES.certificate, certificate.certificate).file(FILES.key, certificate.key) : s)
      .image(c.defaultImage("runner-gateway", `traefik:v${DEFAULT_VERSION}`))
      .file("/etc/traefik/traefik.yml", settingsFile(c, open))
      .file(FILES.routes, routesFile(c, open))
      .networks({ [network.name]: { aliases: [host, ...shortNames, ...hosts] } })
      .securityOpt(["no-new-privileges:true"])
      .healthcheck({ test: ["CMD", "wget", "-qO-", `http://${PING_ADDRESS}/ping`], interval: "30s", timeout: "5s" }),
  );
  return { service, network: `${c.project}_${network.name}`, host };
}

function settingsFile(c: Scope, passages: readonly [string, Passage][]): Text {
  const start = traefikStatic({
    global: { checkNewVersion: false, sendAnonymousUsage: false },
    ping: { entryPoint: "ping" },
    entryPoints: { ping: { address: PING_ADDRESS } },
    providers: { file: { filename: FILES.routes } },
  });
  const all = passages.reduce(
    (sum, [name, { port }]) => sum.entryPoint(name, { address: `:${port}`, ...LONG_UPLOADS }),
    start,
  );
  return traefikFile(checked(c, all.build()) ?? {});
}

function routesFile(c: Scope, passages: readonly [string, Passage][]): Text {
  let routes = traefikDynamic();
  for (const [name, { to, hosts }] of passages) {
    const [first, ...others] = hosts ?? [];
    const matching = first ? { rule: rule.host(first, ...others), tls: {} } : { rule: rule.pathPrefix("/") };
    routes = routes
      .router(name, { ...matching, entryPoints: [name], service: name })
      .service(name, { loadBalancer: { servers: [{ url: text`http://${to.host}:${to.port}` }] } });
    if (hosts) routes = routes.tls({ certificates: [{ certFile: FILES.certificate, keyFile: FILES.key }] });
  }
  return traefikFile(checked(c, routes.build()) ?? {});
}
