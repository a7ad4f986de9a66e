import type * as Dynamic from "../../../generated/documents/traefik-dynamic.ts";
import { type TraefikDynamic, traefikDynamicModel } from "../../../generated/documents/traefik-dynamic.ts";
import type * as Static from "../../../generated/documents/traefik-static.ts";
import { type TraefikStatic, traefikStaticModel } from "../../../generated/documents/traefik-static.ts";
import { canonical, deepMerge, mapLeaves } from "../../core/data.ts";
import type { HomeportError } from "../../core/problem.ts";
import type { Result } from "../../core/result.ts";
import { Text } from "../../core/text.ts";
import { resultOf, type Target, validate } from "../validate.ts";
import { brokenDynamicReferences, brokenStaticReferences } from "./references.ts";
import { Rule } from "./rule.ts";

type WithRule<Router> = Omit<Router, "rule"> & { readonly rule?: string | Rule };

abstract class Builder<Settings> {
  /** @internal */
  constructor(
    protected readonly settings: Settings,
    protected readonly extra: unknown = {},
  ) {}

  /** Adds a plain object. Maps merge; lists and values replace what was there. */
  with(settings: Settings): this {
    return this.#copy(deepMerge(this.settings, settings), this.extra);
  }

  /** Adds settings that are newer than the catalog. They are passed on as they are. */
  unchecked(settings: Readonly<Record<string, unknown>>): this {
    return this.#copy(this.settings, deepMerge(this.extra, settings));
  }

  /** Sets one named entry, such as a router. */
  protected put(path: readonly string[], value: unknown): this {
    return this.with(path.reduceRight((inner, key) => ({ [key]: inner }), value) as Settings);
  }

  /** The settings to check, where a handle counts as a string, and the whole document. */
  protected resolve({ version }: Target): { checked: unknown; whole: Settings & object } {
    const settings = mapLeaves(this.settings, (leaf) => (leaf instanceof Rule ? leaf.toString(version) : leaf));
    const checked = canonical(mapLeaves(settings, (leaf) => (leaf instanceof Text ? "" : leaf)));
    return { checked, whole: canonical(deepMerge(settings, this.extra)) as Settings & object };
  }

  #copy(settings: Settings, extra: unknown): this {
    return new (this.constructor as new (settings: Settings, extra: unknown) => this)(settings, extra);
  }
}

/** Builds what Traefik reads at start. Every method returns a new builder. */
export class TraefikStaticBuilder extends Builder<TraefikStatic<Text>> {
  entryPoint(name: string, entryPoint: Static.EntryPoint<Text>): this {
    return this.put(["entryPoints", name], entryPoint);
  }

  certificatesResolver(name: string, resolver: Static.CertificatesResolver<Text>): this {
    return this.put(["certificatesResolvers", name], resolver);
  }

  build(target: Target = {}): Result<TraefikStatic<Text>, HomeportError> {
    const { checked, whole } = this.resolve(target);
    return resultOf(whole, [...validate(traefikStaticModel, checked, target), ...brokenStaticReferences(whole)]);
  }
}

export interface DynamicTarget extends Target {
  /** With it, the entry points and certificate resolvers that routers name are checked too. */
  readonly static?: TraefikStatic<Text>;
}

/** Builds routers, services and middlewares. Every method returns a new builder. */
export class TraefikDynamicBuilder extends Builder<TraefikDynamic<Text>> {
  router(name: string, router: WithRule<Dynamic.HttpRouter<Text>>): this {
    return this.put(["http", "routers", name], router);
  }

  service(name: string, service: Dynamic.HttpService<Text>): this {
    return this.put(["http", "services", name], service);
  }

  middleware(name: string, middleware: Dynamic.HttpMiddleware<Text>): this {
    return this.put(["http", "middlewares", name], middleware);
  }

  tcpRouter(name: string, router: WithRule<Dynamic.TcpRouter<Text>>): this {
    return this.put(["tcp", "routers", name], router);
  }

  tcpService(name: string, service: Dynamic.TcpService<Text>): this {
    return this.put(["tcp", "services", name], service);
  }

  tcpMiddleware(name: string, middleware: Dynamic.TcpMiddleware<Text>): this {
    return this.put(["tcp", "middlewares", name], middleware);
  }

  udpRouter(name: string, router: Dynamic.UdpRouter<Text>): this {
    return this.put(["udp", "routers", name], router);
  }

  udpService(name: string, service: Dynamic.UdpService<Text>): this {
    return this.put(["udp", "services", name], service);
  }

  tls(tls: Dynamic.Tls<Text>): this {
    return this.with({ tls });
  }

  build(target: DynamicTarget = {}): Result<TraefikDynamic<Text>, HomeportError> {
    const { checked, whole } = this.resolve(target);
    return resultOf(whole, [
      ...validate(traefikDynamicModel, checked, target),
      ...brokenDynamicReferences(whole, target.static),
    ]);
  }
}

export function traefikStatic(start: TraefikStatic<Text> = {}): TraefikStaticBuilder {
  return new TraefikStaticBuilder(start);
}

export function traefikDynamic(start: TraefikDynamic<Text> = {}): TraefikDynamicBuilder {
  return new TraefikDynamicBuilder(start);
}
