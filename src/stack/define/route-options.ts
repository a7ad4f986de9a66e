import type { HttpMiddleware } from "../../../generated/documents/traefik-dynamic.ts";
import type { Text } from "../../core/text.ts";
import type { LoginHandle, Port, ProxyHandle, Secret } from "./handles.ts";
import type { ServiceDefinition } from "./service-builder.ts";

/** A port of the engine's host. What listens there must do so on all addresses. */
export interface HostPort {
  readonly hostPort: number;
}

export interface RouteOptions {
  /** A name under the proxy's domain (`rss`), a whole host name (`rss.example.org`), or `@` for the domain itself. */
  readonly host: string;
  /** Serves only paths that start with this. */
  readonly path?: string;
  /** Where requests go, such as `service.port(8080)`. */
  readonly to: Port;
  /** Lets a request through only once its sender has logged in. */
  readonly login?: LoginHandle;
  /** Applied in order. A string names one that is defined elsewhere. */
  readonly middlewares?: readonly (string | HttpMiddleware<Text>)[];
  /** Its paths may hold `%2F`. A proxy that would reject those is refused. */
  readonly encodedSlashes?: boolean;
  /** A request may take hours to arrive, as the push of a large image does. */
  readonly longUploads?: boolean;
  /** By default, the first proxy in the stack. */
  readonly via?: ProxyHandle;
}

/** A route to something that is not in the stack. */
export interface UrlRouteOptions extends Omit<RouteOptions, "to"> {
  /** Such as `https://192.168.1.20:5001`. */
  readonly to: string | HostPort;
  /** Accepts whatever certificate it has. */
  readonly selfSigned?: boolean;
}

/** A route for all that comes to one TCP or UDP port of the proxy's. */
export type StreamRouteOptions = ({ readonly tcp: number } | { readonly udp: number }) & {
  /** A string is an address with its port, such as `192.168.1.20:22`. */
  readonly to: Port | string | HostPort;
  readonly via?: ProxyHandle;
};

/** A route as its proxy sees it, with the whole host name, and with its login among the middlewares. */
export interface Route extends Omit<RouteOptions, "via" | "login"> {
  readonly hasLogin?: boolean;
  /** The service's name stands for containers that come and go. Only a new connection for each request reaches them all. */
  readonly spread?: boolean;
}

export interface UrlRoute extends Omit<Route, "to"> {
  readonly url: string;
  readonly selfSigned?: boolean;
}

export interface StreamRoute {
  readonly protocol: "tcp" | "udp";
  /** The proxy's. */
  readonly port: number;
  /** Where the proxy connects to, as `host:port`. */
  readonly address: string;
  /** Absent if it leads out of the stack. */
  readonly to?: Port;
}

/** What a proxy is given besides the routes to services. */
export interface ServeContext {
  readonly urlRoutes: readonly UrlRoute[];
  readonly streamRoutes: readonly StreamRoute[];
  /** Every service that it will connect to, those of logins included. */
  readonly services: readonly string[];
  /** Lays more settings over a service. */
  readonly patch: (service: string, definition: ServiceDefinition) => void;
}

export interface ProxyOptions {
  readonly domain: string;
  /** The URL at which a host name is reached. */
  readonly origin: (host: string) => string;
  /** The certificate behind those that it serves, if clients must be told to trust it. */
  readonly authority?: Secret;
  /**
   * Run in the proxy's container with two service names after it. It sends the first one's requests to the second, and
   * succeeds once that is in effect. With it, routed services are replaced with no downtime.
   */
  readonly reroute?: readonly string[];
  /** Run in the proxy's container with a host and a port after it. It succeeds if something accepts connections there. */
  readonly probe?: readonly string[];
  /** For a proxy that sees other stacks' services too. On its network, each service is also known by its name with this after it. */
  readonly hostnameSuffix?: string;
  /** Without this, routes to a URL and routes for TCP and UDP are refused. */
  readonly takesAllRoutes?: boolean;
  /** Called once, when the whole stack is known. */
  readonly serve: (routes: readonly Route[], context: ServeContext) => void;
}
