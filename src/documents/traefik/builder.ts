import type * as Dynamic from "../../../generated/documents/traefik-dynamic.ts";
import { type TraefikDynamic, traefikDynamicModel } from "../../../generated/documents/traefik-dynamic.ts";
import type * as Static from "../../../generated/documents/traefik-static.ts";
import { type TraefikStatic, traefikStaticModel } from "../../../generated/documents/traefik-static.ts";
import { canonical, mapLeaves, valueAt } from "../../core/data.ts";
import { OBJECT, optionsObject } from "../../core/options.ts";
import { type HomeportError, messageOf } from "../../core/problem.ts";
import type { Result } from "../../core/result.ts";
import type { Text } from "../../core/text.ts";
import { DocumentBuilder } from "../builder.ts";
import { refuseTarget, resultOf, type Target, VERSION_SCHEMA, type Violation } from "../validate.ts";
import { settingViolations } from "./check.ts";
import { decode, withoutEmptySections } from "./decode.ts";
import { brokenDynamicReferences, brokenStaticReferences } from "./references.ts";
import { Rule } from "./rule.ts";

type WithRule<Router> = Omit<Router, "rule"> & { readonly rule?: string | Rule };

/** The settings with their rules written out, and the rules that the target cannot take. */
function writeRules(settings: unknown, { version }: Target): { written: unknown; violations: Violation[] } {
  const violations: Violation[] = [];
  const written = mapLeaves(settings, (leaf, path) => {
    if (!(leaf instanceof Rule)) return leaf;
    const syntax = valueAt(settings, [...path.slice(0, -1), "ruleSyntax"]);
    try {
      return leaf.toString(syntax === "v2" ? "2" : version);
    } catch (error) {
      violations.push({ path, message: `cannot be written: ${messageOf(error)}` });
      return "";
    }
  });
  return { written, violations };
}

/** Builds what Traefik reads at start. Every method returns a new builder. */
export class TraefikStaticBuilder extends DocumentBuilder<TraefikStatic<Text>> {
  entryPoint(name: string, entryPoint: Static.EntryPoint<Text>): this {
    return this.put(["entryPoints", name], entryPoint);
  }

  certificatesResolver(name: string, resolver: Static.CertificatesResolver<Text>): this {
    return this.put(["certificatesResolvers", name], resolver);
  }

  build(target: Target = {}): Result<TraefikStatic<Text>, HomeportError> {
    const refusal = refuseTarget(target);
    if (refusal) return refusal;
    // The copy refuses what is nested too deeply.
    const settings = decode(
      mapLeaves(this.settings, (leaf) => leaf),
      traefikStaticModel.schema,
    );
    const violations = settingViolations(traefikStaticModel, settings, target);
    const whole = canonical(this.withUnchecked(settings));
    return resultOf(whole, [...violations, ...brokenStaticReferences(whole)]);
  }
}

export interface DynamicTarget extends Target {
  /** With it, the entry points and certificate resolvers that routers name are checked too. */
  readonly static?: TraefikStatic<Text>;
  /** All other files of its folder, and `[]` if it is the only one. With them, the names that it uses are checked. */
  readonly otherFiles?: readonly TraefikDynamic<Text>[];
}

const DYNAMIC_TARGET_SCHEMA = optionsObject<DynamicTarget>({
  version: VERSION_SCHEMA,
  static: OBJECT,
  otherFiles: { type: ["array"], items: OBJECT },
});

/** Builds routers, services and middlewares. Every method returns a new builder. */
export class TraefikDynamicBuilder extends DocumentBuilder<TraefikDynamic<Text>> {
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
    const refusal = refuseTarget(target, DYNAMIC_TARGET_SCHEMA);
    if (refusal) return refusal;
    const { written, violations } = writeRules(this.settings, target);
    const settings = withoutEmptySections(decode(written, traefikDynamicModel.schema));
    const whole = canonical(this.withUnchecked(settings));
    return resultOf(whole, [
      ...violations,
      ...settingViolations(traefikDynamicModel, settings, target),
      ...brokenDynamicReferences(whole, target),
    ]);
  }
}

export function traefikStatic(start: TraefikStatic<Text> = {}): TraefikStaticBuilder {
  return new TraefikStaticBuilder(start);
}

export function traefikDynamic(start: TraefikDynamic<Text> = {}): TraefikDynamicBuilder {
  return new TraefikDynamicBuilder(start);
}
