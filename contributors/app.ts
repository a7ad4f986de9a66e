import type { LoginHandle } from "homeport";
import {
  type Contribution,
  defineContributor,
  type InstanceOptions,
  type OptionsSchema,
  type Scope,
  type ServiceHandle,
  type Text,
} from "homeport";
import { OBJECT, STRING, STRINGS } from "./schema.ts";

export interface AppOptions {
  readonly image: string;
  /** The port on which the container serves HTTP. */
  readonly port: number;
  /** As for a route: `rss` is under the proxy's domain. */
  readonly host: string;
  readonly environment?: Readonly<Record<string, string | Text>>;
  /** A folder in the container to keep on a volume. */
  readonly data?: string;
  /** The folder on the engine's host that holds that data. By default, it is in a volume. */
  readonly folder?: string;
  readonly login?: LoginHandle;
  /** A command that succeeds once it is ready. Without one, the image's own check counts. */
  readonly check?: readonly string[];
}

export interface App {
  readonly service: ServiceHandle;
  readonly url: string;
}

const SCHEMA: OptionsSchema<AppOptions> = {
  image: STRING,
  port: { type: ["integer"] },
  host: STRING,
  environment: OBJECT,
  data: STRING,
  folder: STRING,
  login: OBJECT,
  check: STRINGS,
};

const define = defineContributor(
  "app",
  (c: Scope, { image, port, host, environment, data, folder, login, check }: AppOptions): App => {
    if (folder && !data) c.problem("the option folder needs data, which is its path in the container");
    const service = c.service("app", (s) =>
      (data ? s.mount(c.volume("app-data", { folder }), data) : s)
        .image(image)
        .with({ environment, healthcheck: check && { test: ["CMD", ...check] } }),
    );
    return { service, url: c.route({ host, to: service.port(port), login }) };
  },
  SCHEMA,
);

/** Any container behind the proxy. It is named after the first part of its host, unless it is given a name. */
export function app(options: AppOptions & InstanceOptions): Contribution<App> {
  const [label] = /^[a-z][a-z0-9]*(-[a-z0-9]+)*/.exec(String(options?.host).toLowerCase()) ?? [];
  return define({ name: label, ...options });
}
