import { createHash } from "node:crypto";
import type { Route, Text } from "homeport";
import { type HttpRouter, rule, type TraefikDynamic, type TraefikDynamicBuilder } from "homeport/traefik";
import { LIVE_FOLDER } from "./tls.ts";

/** An entry point for Traefik's own use, which nothing outside its container can reach. */
export const INTERNAL = { name: "internal", address: "127.0.0.1:19099" } as const;

const UNPOOLED = "homeport-unpooled";

/** Sends the requests for the service $1 to the service $2, and waits until Traefik does so. */
export const REROUTE = `set -e
from=$(printf '//%s:' "$1" | sed 's/[.]/[.]/g')
cd ${LIVE_FOLDER}
grep -q "url: .*$from" routes.yml || exit 0
umask 077
sed "/url: /s|$from|//$2:|" routes.yml > .routes.yml.moved
mv -f .routes.yml.moved routes.yml
for _ in $(seq 150); do
  if wget -qO- "http://${INTERNAL.address}/api/rawdata" | grep -qF "//$2:"; then exit 0; fi
  sleep 0.1
done
exit 1
`;

export function withRoutes(
  start: TraefikDynamicBuilder,
  routes: readonly Route[],
  tls: HttpRouter["tls"],
): TraefikDynamicBuilder {
  const transports = { http: { serversTransports: { [UNPOOLED]: { maxIdleConnsPerHost: -1 } } } };
  const base = routes.some(({ spread }) => spread) ? start.with(transports) : start;
  return routes.reduce((builder, { host, path, to, spread, middlewares = [] }) => {
    const name = host.replaceAll(".", "_") + (path ? `_${fingerprint(path)}` : "");
    const names = middlewares.map((middleware, index) =>
      typeof middleware === "string" ? middleware : `${name}-${index + 1}`,
    );
    // `/api` is not to match `/apiary`.
    const under = path && rule.path(path).or(rule.pathPrefix(path.replace(/\/?$/, "/")));
    return middlewares
      .reduce(
        (all, middleware, index) =>
          typeof middleware === "string" ? all : all.middleware(names[index] ?? "", middleware),
        builder,
      )
      .service(name, {
        loadBalancer: {
          servers: [{ url: `http://${to.service}:${to.number}` }],
          serversTransport: spread ? UNPOOLED : undefined,
        },
      })
      .router(name, {
        rule: under ? rule.host(host).and(under) : rule.host(host),
        entryPoints: ["websecure"],
        middlewares: names.length > 0 ? names : undefined,
        service: name,
        tls: tls ?? {},
      });
  }, base);
}

/**
 * Adds a path that only this very configuration answers, and returns a check that passes once it does and Traefik has
 * accepted every router. That is how a deploy knows that its routes are live.
 */
export function withReceipt(configuration: TraefikDynamic<Text>): {
  configuration: TraefikDynamic<Text>;
  check: string[];
} {
  const receipt = `/loaded/${fingerprint(JSON.stringify(configuration))}`;
  const entryPoints = [INTERNAL.name];
  const routers = {
    ...configuration.http?.routers,
    "homeport-receipt": { rule: rule.path(receipt).toString(), entryPoints, service: "ping@internal" },
    "homeport-api": { rule: rule.pathPrefix("/api").toString(), entryPoints, service: "api@internal" },
  };
  const script = `wget -qO /dev/null "$0$1" && ! wget -qO- "$0/api/http/routers?status=disabled" | grep -o '"error":.*'`;
  return {
    configuration: { ...configuration, http: { ...configuration.http, routers } },
    check: ["sh", "-c", script, `http://${INTERNAL.address}`, receipt],
  };
}

function fingerprint(text: string): string {
  return createHash("sha256").update(text).digest("hex").slice(0, 10);
}
