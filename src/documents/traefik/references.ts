import { isRecord, type Path } from "../../core/data.ts";
import { suggest } from "../../core/suggest.ts";
import type { Violation } from "../validate.ts";

/** Where names are used, and where they must be defined. `*` is every key or item. */
const REFERENCES: readonly (readonly [used: string, defined: string])[] = [
  ...["http", "tcp", "udp"].flatMap((protocol) => [
    [`${protocol}.routers.*.service`, `${protocol}.services`] as const,
    [`${protocol}.routers.*.middlewares.*`, `${protocol}.middlewares`] as const,
    [`${protocol}.routers.*.entryPoints.*`, "static.entryPoints"] as const,
    [`${protocol}.routers.*.tls.options`, "tls.options"] as const,
    [`${protocol}.routers.*.tls.certResolver`, "static.certificatesResolvers"] as const,
    [`${protocol}.services.*.weighted.services.*.name`, `${protocol}.services`] as const,
    [`${protocol}.services.*.loadBalancer.serversTransport`, `${protocol}.serversTransports`] as const,
  ]),
  ["http.routers.*.parentRefs.*", "http.routers"],
  ["http.middlewares.*.chain.middlewares.*", "http.middlewares"],
  ["http.middlewares.*.errors.service", "http.services"],
  ["http.services.*.middlewares.*", "http.middlewares"],
  ["http.services.*.mirroring.service", "http.services"],
  ["http.services.*.mirroring.mirrors.*.name", "http.services"],
  ["http.services.*.highestRandomWeight.services.*.name", "http.services"],
  ["http.services.*.failover.service", "http.services"],
  ["http.services.*.failover.fallback", "http.services"],
];

const STATIC_REFERENCES: typeof REFERENCES = [
  ["entryPoints.*.http.redirections.entryPoint.to", "entryPoints"],
  ["entryPoints.*.http.tls.certResolver", "certificatesResolvers"],
  ["certificatesResolvers.*.acme.httpChallenge.entryPoint", "entryPoints"],
  ["ping.entryPoint", "entryPoints"],
  ["metrics.prometheus.entryPoint", "entryPoints"],
];

/** Names that Traefik supplies by itself. */
const BUILT_IN: Readonly<Record<string, string>> = { options: "default", entryPoints: "traefik" };

interface Surroundings {
  readonly static?: object;
  readonly otherFiles?: readonly object[];
}

/** A name may be defined in another file, so it is checked only where all that could define it are given. */
export function brokenDynamicReferences(dynamic: object, { static: settings, otherFiles }: Surroundings): Violation[] {
  const known = REFERENCES.filter(([, defined]) => (defined.startsWith("static.") ? settings : otherFiles));
  return broken(dynamic, known, [...(otherFiles ?? []), { static: settings }]);
}

export function brokenStaticReferences(configuration: object): Violation[] {
  return broken(configuration, STATIC_REFERENCES);
}

function broken(root: object, references: typeof REFERENCES, others: readonly object[] = []): Violation[] {
  return references.flatMap(([used, defined]) => {
    const names = [root, ...others]
      .flatMap((one) => select(one, `${defined}.*`.split(".")))
      .map(({ path }) => String(path.at(-1)));
    const section = defined.split(".").at(-1) ?? "";
    return select(root, used.split(".")).flatMap(({ path, value }) => {
      // Another provider's names, and a port in place of an entry point, are not ours to check.
      const name =
        typeof value === "string" && !/@(?!file$)|^:\d/.test(value) ? value.replace(/@file$/, "") : undefined;
      if (name === undefined || names.includes(name) || BUILT_IN[section] === name) return [];
      return [
        {
          path,
          message: `names "${name}", which is not in ${defined.replace("static.", "the static ")}`,
          hint: suggest(name, names),
        },
      ];
    });
  });
}

function select(value: unknown, [step, ...rest]: readonly string[], path: Path = []): { path: Path; value: unknown }[] {
  if (step === undefined) return [{ path, value }];
  const entries = Array.isArray(value) ? [...value.entries()] : Object.entries(isRecord(value) ? value : {});
  return entries
    .filter(([key]) => step === "*" || key === step)
    .flatMap(([key, item]) => select(item, rest, [...path, key]));
}
