export { type BackupsOptions, backups } from "homeport";
export { type App, type AppOptions, app } from "./app.ts";
export { mongoDump } from "./dumps/mongo.ts";
export { mysqlDump } from "./dumps/mysql.ts";
export { postgresDump } from "./dumps/postgres.ts";
export { redisDump } from "./dumps/redis.ts";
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
export { type Login, type LoginOptions, login } from "./login.ts";
export { type Mariadb, type MariadbOptions, mariadb, type SharedMariadb, sharedMariadb } from "./mariadb/mariadb.ts";
export { type Bucket, type Minio, type MinioOptions, minio } from "./minio.ts";
export type { Database, DatabaseOptions } from "./postgres/database.ts";
export {
  type Postgres,
  type PostgresOptions,
  postgres,
  type SharedPostgres,
  sharedPostgres,
} from "./postgres/postgres.ts";
export type { Publish } from "./publish.ts";
export { type Redis, type RedisOptions, redis } from "./redis.ts";
export type { RunnerOptions } from "./runner/options.ts";
export { type Runner, runner } from "./runner/runner.ts";
export { type ExistingTraefikOptions, existingTraefik } from "./traefik/existing.ts";
export type { LabelOptions, TraefikOptions } from "./traefik/options.ts";
export { sharedTraefik } from "./traefik/shared.ts";
export type { AcmeOptions, OwnCertificate } from "./traefik/tls.ts";
export { type Traefik, traefik } from "./traefik/traefik.ts";
