import {
  type Contributor,
  defineContributor,
  type JobHandle,
  type Secret,
  type ServiceHandle,
  shellScript,
  type Text,
  text,
} from "homeport";
import { PUBLISH_SCHEMA, type Publish, published } from "./publish.ts";

/** MinIO's own images are no longer published. This fork keeps its variables, client, routes and disk format. */
const IMAGE = "pgsty/silo:RELEASE.2026-09-16T00-00-00Z";
const API_PORT = 9000;
const CONSOLE_PORT = 9001;
const ROOT_USER = "homeport";
const BUCKET_NAME = /^(?!.*\.\.)(?![\d.]+$)[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]$/;

export interface MinioOptions {
  readonly image?: string;
  /** Publishes the S3 API. */
  readonly publish?: Publish;
  /** The folder on the engine's host that holds its data. By default, that is in a volume. */
  readonly folder?: string;
  /** Buckets to make. `bucket(name)` makes one too, and returns its handle. */
  readonly buckets?: readonly string[];
  /** Routes the S3 API under this host name. */
  readonly host?: string;
  /** Routes the web console under this host name. */
  readonly consoleHost?: string;
}

/** Whoever uses its endpoint or its key waits until the bucket exists. The key is the server's root key. */
export interface Bucket {
  readonly name: string;
  /** `http://host:9000`, for path-style requests. */
  readonly endpoint: Text;
  readonly host: Text;
  readonly port: number;
  /** The engine's name for the network that the server is on. */
  readonly network: string;
  /** What makes the bucket. */
  readonly job: JobHandle;
  readonly region: string;
  readonly accessKey: string;
  readonly secretKey: Secret;
}

export interface Minio {
  readonly service: ServiceHandle;
  readonly url?: string;
  readonly consoleUrl?: string;
  /** Makes a bucket. It is never removed. */
  bucket(name: string): Bucket;
}

export const minio: Contributor<MinioOptions, Minio> = defineContributor(
  "minio",
  (c, { image = c.defaultImage("minio", IMAGE), publish, folder, buckets = [], host, consoleHost }: MinioOptions) => {
    const password = c.secret("password", { minLength: 8 });
    const service = c.service("minio", (s) =>
      s
        .image(image)
        .command(["server", "/data", "--console-address", `:${CONSOLE_PORT}`])
        .environment({ MINIO_ROOT_USER: ROOT_USER, MINIO_ROOT_PASSWORD_FILE: password.file, MINIO_UPDATE: "off" })
        .mount(c.volume("minio-data", { folder }), "/data")
        .with(published(publish, API_PORT))
        // curl has come and gone in the image.
        .healthcheck({ test: ["CMD", "mc", "ready", "local"], interval: "10s", timeout: "10s", start_period: "2m" }),
    );
    const api = service.offer(API_PORT);
    const endpoint = text`http://${api.host}:${API_PORT}`;

    const made = new Map<string, Bucket>();
    const makeBucket = (name: string): Bucket => {
      if (!BUCKET_NAME.test(name)) {
        c.problem(
          `${JSON.stringify(name)} cannot be the name of a bucket`,
          'Use 3 to 63 lower-case letters, digits, "-" and ".".',
        );
      }
      const job = c.job(`minio-bucket-${String(name).replace(/[^\w.-]/g, "-")}`, (s) =>
        s
          .image(image)
          .entrypoint(["sh", "-c", shellScript("minio-make-bucket.sh", import.meta.url)])
          .environment({ BUCKET: name, ENDPOINT: endpoint, ROOT_USER, PASSWORD_FILE: password.file }),
      );
      return {
        name,
        job,
        ...api,
        host: api.host.after(job),
        endpoint: endpoint.after(job),
        region: "us-east-1",
        accessKey: ROOT_USER,
        secretKey: password.after(job),
      };
    };
    const bucket = (name: string): Bucket => {
      const handle = made.get(name) ?? makeBucket(name);
      made.set(name, handle);
      return handle;
    };
    for (const name of buckets) bucket(name);

    const route = (name: string | undefined, port: number): string | undefined =>
      name && c.route({ host: name, to: service.port(port) });
    return { service, bucket, url: route(host, API_PORT), consoleUrl: route(consoleHost, CONSOLE_PORT) };
  },
  {
    image: { type: ["string"] },
    publish: PUBLISH_SCHEMA,
    folder: { type: ["string"] },
    buckets: { type: ["array"], items: { type: ["string"] } },
    host: { type: ["string"] },
    consoleHost: { type: ["string"] },
  },
);
