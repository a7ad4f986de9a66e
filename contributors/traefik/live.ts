// How a deploy knows that Traefik has taken up its routes, and how it moves them while a service is replaced.

import { shellScript, type Text } from "homeport";
import { rule, type TraefikDynamic } from "homeport/traefik";
import { fingerprint } from "./routes.ts";

/** An entry point for Traefik's own use, which nothing outside its container can reach. */
export const INTERNAL = { name: "internal", address: "127.0.0.1:19099" } as const;
export const REROUTE_FILE = "/etc/traefik/reroute.sh";
export const PROBE = ["sh", "-c", shellScript("probe.sh", import.meta.url)];

const NONE_IS_DISABLED = shellScript("check-all-routers.sh", import.meta.url);
const OWN_ARE_ENABLED = shellScript("check-own-routers.sh", import.meta.url);

export const SHARED_REROUTE = `${shellScript("reroute.sh", import.meta.url)}\n`;
/** A proxy that is not shared has one file and plain host names, so it takes only the two hosts. */
export const REROUTE = SHARED_REROUTE.replace(/^file=.*\n/m, "").replaceAll("$file", "routes.yml");

interface ReceiptOptions {
  /** That of another stack's routers. */
  readonly prefix?: string;
  /** All routers in Traefik are this configuration's, and all are for HTTP. */
  readonly isAlone: boolean;
}

/**
 * Adds a path that only this very configuration answers, and returns a check that passes once it does and Traefik has
 * accepted every router. That is how a deploy knows that its routes are live.
 */
export function withReceipt(
  configuration: TraefikDynamic<Text>,
  { prefix = "", isAlone }: ReceiptOptions,
): { configuration: TraefikDynamic<Text>; check: string[] } {
  const receipt = `/loaded/${fingerprint(prefix + JSON.stringify(configuration))}`;
  const entryPoints = [INTERNAL.name];
  const routers = {
    ...configuration.http?.routers,
    [`${prefix}homeport-receipt`]: { rule: rule.path(receipt).toString(), entryPoints, service: "ping@internal" },
    ...(!prefix && {
      "homeport-api": { rule: rule.pathPrefix("/api").toString(), entryPoints, service: "api@internal" },
    }),
  };
  const names = (["http", "tcp", "udp"] as const).flatMap((protocol) =>
    Object.keys(configuration[protocol]?.routers ?? {}).map(
      (name) => `${protocol}/routers/${encodeURIComponent(name)}`,
    ),
  );
  const [script, paths] = isAlone ? [NONE_IS_DISABLED, receipt] : [OWN_ARE_ENABLED, [receipt, ...names].join(" ")];
  return {
    configuration: { ...configuration, http: { ...configuration.http, routers } },
    check: ["sh", "-c", script, `http://${INTERNAL.address}`, paths],
  };
}
