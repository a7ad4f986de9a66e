import type { Scope, Secret, ServiceBuilder, Text } from "homeport";
import type { HttpRouter, Tls, TraefikStatic } from "homeport/traefik";
import { OBJECT, optionsObject, STRING, TEXT } from "../schema.ts";

export const LIVE_FOLDER = "/etc/traefik/live";

export interface AcmeOptions {
  readonly email: string;
  /** By default `tls`, which needs port 443 open to the internet. `http` needs port 80, and a DNS provider neither. */
  readonly challenge?:
    | "tls"
    | "http"
    | { readonly dns: string; readonly environment?: Readonly<Record<string, string | Text>> };
  /** The directory's URL. By default, Let's Encrypt. */
  readonly server?: string;
}

/** In PEM. */
export interface OwnCertificate {
  /** The whole chain. */
  readonly certificate: string | Text;
  readonly key: Secret;
}

export type TlsOptions = { readonly acme: AcmeOptions } | { readonly certificates: readonly OwnCertificate[] };

type AllOf<Union> = Record<Union extends unknown ? keyof Union : never, unknown>;

const CHALLENGE_SCHEMA = {
  ...optionsObject<AcmeOptions["challenge"]>({ dns: STRING, environment: OBJECT }, ["dns"]),
  type: ["string", "object"],
  values: ["tls", "http"],
};

export const TLS_SCHEMA = optionsObject<AllOf<TlsOptions>>({
  acme: optionsObject<AcmeOptions>({ email: STRING, challenge: CHALLENGE_SCHEMA, server: STRING }, ["email"]),
  certificates: {
    type: ["array"],
    items: optionsObject<OwnCertificate>({ certificate: TEXT, key: TEXT }, ["certificate", "key"]),
  },
});

/** What one way of getting certificates adds to Traefik. */
export interface TlsSource {
  readonly static?: TraefikStatic<Text>;
  readonly service?: (s: ServiceBuilder) => ServiceBuilder;
  readonly router?: HttpRouter["tls"];
  readonly certificates: (hosts: readonly string[]) => readonly OwnCertificate[];
  readonly authority?: Secret;
}

interface AcmeNames {
  readonly resolver?: string;
  /** Absent if HTTP is turned off. */
  readonly httpEntryPoint?: string;
}

export function tlsSource(c: Scope, options: TlsOptions | undefined, names: AcmeNames): TlsSource {
  if (!options) {
    const authority = c.certificateAuthority("ca");
    return { authority: authority.certificate, certificates: (hosts) => [authority.issue("certificate", hosts)] };
  }
  if (Object.keys(options).length !== 1) c.problem("the option tls takes either acme or certificates");
  if ("acme" in options) return acme(c, options.acme, names);
  if (options.certificates.some(({ key }) => typeof key === "string")) {
    c.problem(
      "a private key cannot be a plain string: it would show in diffs",
      'Pass stack.requiredSecret("tls-key").',
    );
  }
  return { certificates: () => options.certificates };
}

function acme(
  c: Scope,
  { email, challenge = "tls", server }: AcmeOptions,
  { resolver = "acme", httpEntryPoint }: AcmeNames,
): TlsSource {
  if (challenge === "http" && !httpEntryPoint) {
    c.problem("the http challenge needs the HTTP port", "Publish it, or use another challenge.");
  }
  const builtIn = challenge === "http" ? { httpChallenge: { entryPoint: httpEntryPoint } } : { tlsChallenge: {} };
  const proof = typeof challenge === "object" ? { dnsChallenge: { provider: challenge.dns } } : builtIn;
  // On a volume, Traefik makes the file itself, with the mode 600 that it insists on.
  const storage = c.volume("traefik-acme");
  return {
    static: {
      certificatesResolvers: {
        [resolver]: { acme: { email, caServer: server, storage: "/acme/acme.json", ...proof } },
      },
    },
    service: (s) =>
      s
        .mount(storage, "/acme")
        .with({ environment: typeof challenge === "object" ? challenge.environment : undefined }),
    router: { certResolver: resolver },
    certificates: () => [],
  };
}

/** The files for some certificates, and the settings that name them. The first also serves unknown hosts. */
export function certificateFiles(certificates: readonly OwnCertificate[]): {
  files: Record<string, string | Text>;
  tls?: Tls;
} {
  const pathsOf = (index: number) => ({
    certFile: `${LIVE_FOLDER}/${index + 1}.crt`,
    keyFile: `${LIVE_FOLDER}/${index + 1}.key`,
  });
  const files = certificates.flatMap(({ certificate, key }, index) => [
    [pathsOf(index).keyFile, key],
    [pathsOf(index).certFile, certificate],
  ]);
  const tls = {
    certificates: certificates.map((_, index) => pathsOf(index)),
    stores: { default: { defaultCertificate: pathsOf(0) } },
  };
  return { files: Object.fromEntries(files), tls: certificates.length > 0 ? tls : undefined };
}
