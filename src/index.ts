export type { Duration } from "./core/duration.ts";
export { HomeportError, type Place, type Problem } from "./core/problem.ts";
export type { Result } from "./core/result.ts";
export { type Encoding, type Text, text } from "./core/text.ts";
export { type Interpolated, interpolated } from "./documents/compose/template.ts";
export type {
  LiveFilesOptions,
  ProxyOptions,
  Route,
  RouteOptions,
  Scope,
  SecretOptions,
  Stack,
  StackOptions,
  VolumeOptions,
} from "./stack/api.ts";
export {
  type Contribution,
  type Contributor,
  defineContributor,
  type InstanceOptions,
  type OptionsSchema,
} from "./stack/contributor.ts";
export type {
  Address,
  CertificateAuthority,
  JobHandle,
  NetworkHandle,
  Port,
  ProxyHandle,
  ResourceHandle,
  Secret,
  ServiceHandle,
  VolumeHandle,
} from "./stack/handles.ts";
export type { BackupMethod, DataFormat, RollbackPolicy, UpgradePath } from "./stack/plan.ts";
export type { Declared, ResourceContext, ResourceKind, ResourceOptions } from "./stack/resource.ts";
export type { FileOptions, ServiceBuilder, ServiceDefinition } from "./stack/service-builder.ts";
export { defineStack, type StackDefinition } from "./stack/stack.ts";
