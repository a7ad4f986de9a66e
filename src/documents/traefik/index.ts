export type {
  HttpMiddleware,
  HttpRouter,
  HttpService,
  TcpMiddleware,
  TcpRouter,
  TcpService,
  Tls,
  TraefikDynamic,
  UdpRouter,
  UdpService,
} from "../../../generated/documents/traefik-dynamic.ts";
export type { CertificatesResolver, EntryPoint, TraefikStatic } from "../../../generated/documents/traefik-static.ts";
export type { Target } from "../validate.ts";
export {
  type DynamicTarget,
  type TraefikDynamicBuilder,
  type TraefikStaticBuilder,
  traefikDynamic,
  traefikStatic,
} from "./builder.ts";
export { goTemplate } from "./go-template.ts";
export { traefikLabels } from "./labels.ts";
export { readTraefik } from "./read.ts";
export { renderTraefik, traefikFile } from "./render.ts";
export { type Rule, rule } from "./rule.ts";
