export type { Duration } from "./core/duration.ts";
export type { OptionsSchema } from "./core/options.ts";
export { HomeportError, type Place, type Problem } from "./core/problem.ts";
export type { Result } from "./core/result.ts";
export { shellScript } from "./core/shell-script.ts";
export { type Encoding, type Text, text } from "./core/text.ts";
export { type Interpolated, interpolated } from "./documents/compose/template.ts";
export type {
  Contribution,
  InstanceOptions,
  LiveFilesOptions,
  Scope,
  SecretOptions,
  SharedOptions,
  ShareOptions,
  Stack,
  StackOptions,
  UseSharedOptions,
  VolumeOptions,
} from "./stack/define/api.ts";
export type { BackupsOptions } from "./stack/define/backup-options.ts";
export { backups } from "./stack/define/backups.ts";
export { type Contributor, defineContributor } from "./stack/define/contributor.ts";
export {
  type DatabaseAccess,
  type DatabaseDialect,
  type DatabaseHandle,
  type DatabaseHost,
  type DatabaseHostOptions,
  type DeclaredDatabase,
  databaseHost,
  sharedDatabaseHost,
} from "./stack/define/database-host.ts";
export type {
  Address,
  CertificateAuthority,
  JobHandle,
  LoginHandle,
  NetworkHandle,
  Port,
  ProxyHandle,
  ResourceHandle,
  Secret,
  ServiceHandle,
  SharedHandle,
  VolumeHandle,
} from "./stack/define/handles.ts";
export type { Declared, ResourceContext, ResourceKind, ResourceOptions } from "./stack/define/resource.ts";
export type {
  HostPort,
  ProxyOptions,
  Route,
  RouteOptions,
  ServeContext,
  StreamRoute,
  StreamRouteOptions,
  UrlRoute,
  UrlRouteOptions,
} from "./stack/define/route-options.ts";
export type { FileOptions, ServiceBuilder, ServiceDefinition } from "./stack/define/service-builder.ts";
export { defineStack, type StackDefinition } from "./stack/define/stack.ts";
export type { BackupMethod, DataFormat, RollbackPolicy, UpdateRules, UpgradePath } from "./stack/plan/plan.ts";
