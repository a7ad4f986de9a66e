export { type App, type AppOptions, app } from "./app.ts";
export {
  type ExternalGitlabOptions,
  externalGitlab,
  type Forge,
  type Group,
  type Owner,
  type Project,
  type VariableOptions,
} from "./gitlab/forge.ts";
export { type Gitlab, gitlab } from "./gitlab/gitlab.ts";
export type { GitlabOptions, SmtpOptions } from "./gitlab/options.ts";
export { type Bucket, type Minio, type MinioOptions, minio } from "./minio.ts";
export { type Database, type DatabaseOptions, type Postgres, type PostgresOptions, postgres } from "./postgres.ts";
export type { Publish } from "./publish.ts";
export { type Redis, type RedisOptions, redis } from "./redis.ts";
export { type Runner, type RunnerOptions, runner } from "./runner/runner.ts";
export type { AcmeOptions, OwnCertificate } from "./traefik/tls.ts";
export { type Traefik, type TraefikOptions, traefik } from "./traefik/traefik.ts";
