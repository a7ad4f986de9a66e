import type { OptionsSchema, Text } from "homeport";
import type { TraefikDynamic, TraefikStatic } from "homeport/traefik";
import { BOOLEAN, OBJECT, optionsObject, PORT, STRING } from "../schema.ts";
import type { TlsOptions } from "./tls.ts";
import { TLS_SCHEMA } from "./tls.ts";

/** What the labels on your containers expect. */
export interface LabelOptions {
  /** The engine's name for the network that those containers are on. */
  readonly network: string;
  /** The name that they give the entry point for HTTPS. By default `websecure`. */
  readonly entryPoint?: string;
  /** The name that they give the ACME resolver. By default `acme`. */
  readonly certResolver?: string;
}

export interface TraefikOptions {
  /** Routes are names under it: `rss` is `rss.lab.example.org`. */
  readonly domain: string;
  /** Chooses the image, and what settings are checked against. By default, the one that the tag of `image` tells. */
  readonly version?: string;
  readonly image?: string;
  /** The host's address to listen on. By default, all of them. */
  readonly address?: string;
  /** By default 80 and 443. HTTP only redirects to HTTPS, and `false` turns it off. */
  readonly ports?: {
    readonly http?: number | false;
    readonly https?: number;
    /** For the TCP and UDP routes of other stacks. Those of its own stack open their ports by themselves. */
    readonly tcp?: readonly number[];
    readonly udp?: readonly number[];
  };
  /** Lets other stacks have routes through it, with `sharedTraefik()`. */
  readonly shared?: boolean;
  /** Also serves the routes in containers' labels. For that it gets the engine's socket. */
  readonly labels?: LabelOptions;
  /** By default, certificates come from a local authority of the stack's own. */
  readonly tls?: TlsOptions;
  /** More static configuration. A change to it restarts Traefik. */
  readonly static?: TraefikStatic<Text>;
  /** More routers, services and middlewares. Like routes, they change without a restart. */
  readonly dynamic?: TraefikDynamic<Text>;
}

const PORTS = { type: ["array"], items: PORT };

export const SCHEMA: OptionsSchema<TraefikOptions> = {
  domain: STRING,
  version: { ...STRING, pattern: "^[23]\\.\\d+(\\.\\d+)?$", expected: 'a version of Traefik 2 or 3, such as "3.7"' },
  image: STRING,
  address: { ...STRING, pattern: "^[0-9a-fA-F.:]+$", expected: "an IP address" },
  ports: optionsObject<TraefikOptions["ports"]>({
    http: { ...PORT, type: ["integer", "boolean"] },
    https: PORT,
    tcp: PORTS,
    udp: PORTS,
  }),
  shared: BOOLEAN,
  labels: optionsObject<LabelOptions>({ network: STRING, entryPoint: STRING, certResolver: STRING }, ["network"]),
  tls: TLS_SCHEMA,
  static: OBJECT,
  dynamic: OBJECT,
};
