// How a deploy knows that Traefik has taken up its routes, and how it moves them while a service is replaced.

import type { Text } from "homeport";
import { rule, type TraefikDynamic } from "homeport/traefik";
import { fingerprint } from "./routes.ts";
import { LIVE_FOLDER } from "./tls.ts";

/** An entry point for Traefik's own use, which nothing outside its container can reach. */
export const INTERNAL = { name: "internal", address: "127.0.0.1:19099" } as const;
export const REROUTE_FILE = "/etc/traefik/reroute.sh";
export const PROBE = ["sh", "-c", 'nc -w 3 "$0" "$1" -e true'];

const NONE_IS_DISABLED = `wget -qO /dev/null "$0$1" && ! wget -qO- "$0/api/http/routers?status=disabled" | grep -o '"error":.*'`;
const OWN_ARE_ENABLED = `set -- $1
wget -qO /dev/null "$0$1" || exit; shift
for router; do
  state=$(wget -qO- "$0/api/$router@file") || exit
  case $state in *'"status":"disabled"'*) echo "$state" | grep -o '"error":.*'; exit 1 ;; esac
done`;

/** Sends the requests for the host $1 to the host $2, and waits until Traefik does so. */
function rerouteScript(file: string, start = ""): string {
  return `set -e${start}
from=$(printf '//%s:' "$1" | sed 's/[.]/[.]/g')
cd ${LIVE_FOLDER}
grep -q "url: .*$from" ${file} || exit 0
umask 077
sed "/url: /s|$from|//$2:|" ${file} > .${file}.moved
mv -f .${file}.moved ${file}
for _ in $(seq 150); do
  if wget -qO- "http://${INTERNAL.address}/api/rawdata" | grep -qF "//$2:"; then exit 0; fi
  sleep 0.1
done
exit 1
`;
}

export const REROUTE = rerouteScript("routes.yml");
/** It takes a stack's file and the end of its services' host names first. */
export const SHARED_REROUTE = rerouteScript("$file", '\nfile=$1; set -- "$3$2" "$4$2"');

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
