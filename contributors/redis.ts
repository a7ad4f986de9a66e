import { type Contributor, defineContributor, type Secret, type ServiceHandle, type Text, text } from "homeport";
import { PUBLISH_SCHEMA, type Publish, published } from "./publish.ts";
import { versionOfImage } from "./versions.ts";

const IMAGE = "redis:8.10.2-trixie";
const PORT = 6379;
const CONFIG = "/usr/local/etc/redis/redis.conf";
/** The image starts as root, and becomes this user before Redis reads its configuration. */
const REDIS_USER = "999";

/** Through a file, because on standard output redis-cli leaves a marker after the snapshot's end. */
const SNAPSHOT = `set -e; trap 'rm -f /tmp/backup.rdb' EXIT
REDISCLI_AUTH=$(cat "$0") redis-cli -h "$1" --rdb /tmp/backup.rdb >&2
cat /tmp/backup.rdb`;

type Word = string | number | boolean;

export interface RedisOptions {
  readonly image?: string;
  readonly publish?: Publish;
  /** As in redis.conf. A directive with several arguments takes a list: `save: [3600, 1]`. */
  readonly settings?: Readonly<Record<string, Word | readonly Word[]>>;
}

/** Whoever uses any of its texts waits until Redis is healthy. */
export interface Redis {
  readonly service: ServiceHandle;
  /** From its image's tag, if that tells. */
  readonly version?: string;
  readonly host: Text;
  readonly port: number;
  readonly password: Secret;
  /** `redis://default:password@host:6379` */
  readonly url: Text;
}

export const redis: Contributor<RedisOptions, Redis> = defineContributor(
  "redis",
  (c, { image = IMAGE, publish, settings = {} }: RedisOptions) => {
    const password = c.secret("password");
    const lines = Object.entries({ dir: "/data", appendonly: true, ...settings }).map(directive);
    // Redis takes a snapshot for either of its files, but with an append-only file it reads no other.
    const backup = {
      dump: ["sh", "-c", SNAPSHOT, `/run/secrets/${password.name}`, c.name],
      fromJob: true,
      file: settings.appendonly === false || settings.appendonly === "no" ? "dump.rdb" : "appendonly.aof",
    };
    const service = c.service("redis", (s) =>
      s
        .image(image)
        .command(["redis-server", CONFIG])
        .file(CONFIG, text`${lines.join("")}requirepass "${password.encoded("hex")}"\n`, { owner: REDIS_USER })
        .mount(c.volume("redis-data", { backup }), "/data")
        .with(published(publish, PORT))
        .stopGracePeriod("1m")
        // redis-cli exits with 0 whatever the answer, LOADING and NOAUTH included.
        .healthcheck({
          test: [
            "CMD",
            "sh",
            "-c",
            'answer=$(REDISCLI_AUTH=$(cat "$0") redis-cli ping 2>&1); echo "$answer"; [ "$answer" = PONG ]',
            password.file,
          ],
          interval: "10s",
          timeout: "5s",
          start_period: "2m",
        }),
    );
    const { host } = service.offer(PORT);
    return {
      service,
      version: versionOfImage(image),
      host,
      port: PORT,
      password: password.after(service),
      url: text`redis://default:${password.encoded("url")}@${host}:${PORT}`,
    };
  },
  {
    image: { type: ["string"] },
    publish: PUBLISH_SCHEMA,
    settings: {
      type: ["object"],
      propertyNames: { pattern: "^[a-z][a-z0-9-]*$" },
      additionalProperties: { type: ["string", "number", "boolean", "array"] },
    },
  },
);

function directive([name, value]: [string, Word | readonly Word[]]): string {
  return `${name} ${[value].flat().map(argument).join(" ")}\n`;
}

function argument(word: Word): string {
  if (typeof word === "boolean") return word ? "yes" : "no";
  const escaped = String(word).replace(
    /["\\\n\r]/g,
    (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, "0")}`,
  );
  return /^[\w./-]+$/.test(escaped) ? escaped : `"${escaped}"`;
}
