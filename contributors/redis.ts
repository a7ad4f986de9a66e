import { posix } from "node:path";
import {
  type Contributor,
  defineContributor,
  type Secret,
  type ServiceHandle,
  shellScript,
  type Text,
  text,
} from "homeport";
import { snapshotCommands } from "./dumps/redis.ts";
import { parseImage, versionInTag } from "./images.ts";
import { PUBLISH_SCHEMA, type Publish, published } from "./publish.ts";

const IMAGE = "redis:8.10.2-trixie";
const PORT = 6379;
const DATA = "/data";
const CONFIG = "/usr/local/etc/redis/redis.conf";
/** The image starts as root, and becomes this user before Redis reads its configuration. */
const REDIS_USER = "999";

type Word = string | number | boolean;
type Settings = NonNullable<RedisOptions["settings"]>;

export interface RedisOptions {
  readonly image?: string;
  readonly publish?: Publish;
  /** The folder on the engine's host that holds its data. By default, that is in a volume. */
  readonly folder?: string;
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
  (c, { image = c.defaultImage("redis", IMAGE), publish, folder, settings = {} }: RedisOptions) => {
    const password = c.secret("password");
    const given = Object.entries(settings).filter(([, value]) => value !== undefined);
    const all: Settings = { dir: DATA, appendonly: true, ...Object.fromEntries(given) };
    const lines = Object.entries(all).map(directive);
    const backup = {
      ...snapshotCommands("", c.name, `/run/secrets/${password.name}`),
      fromJob: true,
      file: fileReadAtStart(all),
    };
    const service = c.service("redis", (s) =>
      s
        .image(image)
        .command(["redis-server", CONFIG])
        .file(CONFIG, text`${lines.join("")}requirepass "${password.encoded("hex")}"\n`, { owner: REDIS_USER })
        .mount(c.volume("redis-data", { backup, folder }), DATA)
        .with(published(publish, PORT))
        .stopGracePeriod("1m")
        .healthcheck({
          test: ["CMD", "sh", "-c", shellScript("redis-health-check.sh", import.meta.url), password.file],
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
    folder: { type: ["string"] },
    settings: {
      type: ["object"],
      propertyNames: { pattern: "^[a-z][a-z0-9-]*$" },
      additionalProperties: { type: ["string", "number", "boolean", "array"] },
    },
  },
);

/** Its path in the volume. Redis takes a snapshot for either of its files, but with an append-only file it reads no other. */
function fileReadAtStart(settings: Settings): string {
  const setting = (name: string, fallback: string): string => String([settings[name] ?? fallback].flat()[0]);
  const hasAppendOnlyFile = !/^(no|false)$/i.test(setting("appendonly", "yes"));
  const name = hasAppendOnlyFile ? setting("appendfilename", "appendonly.aof") : setting("dbfilename", "dump.rdb");
  // The image starts Redis in /data, so a relative folder is under it.
  const path = posix.resolve(DATA, setting("dir", DATA), name);
  return path.startsWith(`${DATA}/`) ? posix.relative(DATA, path) : name;
}

/** The tag of another image, such as `corp/cache:2.0`, is not Redis's version. */
function versionOfImage(image: string): string | undefined {
  const name = parseImage(image);
  return /(^|\/)(redis|redis-stack|redis-stack-server|valkey)$/.test(name.repository) ? versionInTag(name) : undefined;
}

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
