export { type Bucket, type Minio, type MinioOptions, minio } from "./minio.ts";
export { type Database, type DatabaseOptions, type Postgres, type PostgresOptions, postgres } from "./postgres.ts";
export type { Publish } from "./publish.ts";
export { type Redis, type RedisOptions, redis } from "./redis.ts";
export type { AcmeOptions, OwnCertificate } from "./traefik/tls.ts";
export { type Traefik, type TraefikOptions, traefik } from "./traefik/traefik.ts";
