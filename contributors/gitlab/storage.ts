import { type Scope, text } from "homeport";
import type { GitlabRbSettings } from "homeport/gitlab-rb";
import type { Minio } from "../minio.ts";
import type { Database } from "../postgres/database.ts";
import type { Redis } from "../redis.ts";
import { isAtLeast } from "../versions.ts";
import type { GitlabOptions } from "./options.ts";

/** By GitLab's major version. Nothing is known of later ones, so they are not refused. */
const SUPPORTED: Readonly<Record<number, { postgres: readonly [least: string, lastMajor: number]; redis: string }>> = {
  16: { postgres: ["13.6", 15], redis: "6.0" },
  17: { postgres: ["14.14", 16], redis: "6.0" },
  18: { postgres: ["16.5", 17], redis: "6.0" },
  19: { postgres: ["17", 17], redis: "7.0" },
};

const OBJECT_TYPES = [
  "artifacts",
  "ci_secure_files",
  "dependency_proxy",
  "external_diffs",
  "lfs",
  "packages",
  "pages",
  "terraform_state",
  "uploads",
];

export function checkVersions(c: Scope, { version, database, redis, allowUnsupportedVersions }: GitlabOptions): void {
  const major = Number.parseInt(version, 10);
  const supported = SUPPORTED[major];
  if (!supported || allowUnsupportedVersions) return;
  const hint = "Choose versions that fit, or set allowUnsupportedVersions: true.";
  const [least, lastMajor] = supported.postgres;
  if (database && (!isAtLeast(database.version, least) || Number.parseInt(database.version, 10) > lastMajor)) {
    const range = least === String(lastMajor) ? least : `${least} to ${lastMajor}`;
    c.problem(`GitLab ${major} needs PostgreSQL ${range}, and its database is on ${database.version}`, hint);
  }
  if (redis?.version && !isAtLeast(redis.version, supported.redis)) {
    c.problem(`GitLab ${major} needs Redis ${supported.redis} or later, and is given ${redis.version}`, hint);
  }
}

export function databaseSettings(given: Database, version: string): GitlabRbSettings {
  const database = given.withExtensions(
    "pg_trgm",
    "btree_gist",
    "plpgsql",
    ...(isAtLeast(version, "18.4") ? ["amcheck"] : []),
  );
  return {
    postgresql: { enable: false },
    gitlab_rails: {
      db_adapter: "postgresql",
      db_encoding: "unicode",
      db_host: database.host,
      db_port: database.port,
      db_database: database.name,
      db_username: database.user,
      db_password: database.password,
    },
  };
}

export function redisSettings({ host, port, password }: Redis): GitlabRbSettings {
  return { redis: { enable: false }, gitlab_rails: { redis_host: host, redis_port: port, redis_password: password } };
}

/** Only containers can reach the store, so downloads pass through GitLab and are not redirected to it. */
export function objectStoreSettings(store: Minio, prefix: string, version: string): GitlabRbSettings {
  const types = [...OBJECT_TYPES, ...(isAtLeast(version, "19.1") ? ["agent_plan_content"] : [])];
  const buckets = types.map((type) => [type, store.bucket(`${prefix}-${type.replaceAll("_", "-")}`)] as const);
  const { endpoint, region, accessKey, secretKey } = store.bucket(`${prefix}-artifacts`);
  return {
    gitlab_rails: {
      object_store: {
        enabled: true,
        proxy_download: true,
        connection: {
          provider: "AWS",
          region,
          endpoint,
          path_style: true,
          aws_access_key_id: accessKey,
          aws_secret_access_key: secretKey,
        },
        objects: Object.fromEntries(
          buckets.map(([type, bucket]) => [type, { bucket: text`${bucket.name}`.after(bucket.job) }]),
        ),
      },
    },
  };
}

export function registryStoreSettings(store: Minio, prefix: string): GitlabRbSettings {
  const { name, endpoint, region, accessKey, secretKey } = store.bucket(`${prefix}-registry`);
  const s3 = {
    bucket: name,
    region,
    regionendpoint: endpoint,
    pathstyle: true,
    accesskey: accessKey,
    secretkey: secretKey,
  };
  return { registry: { storage: { s3, redirect: { disable: true } } } };
}
