import {
  type Contribution,
  defineContributor,
  type InstanceOptions,
  type OptionsSchema,
  type Scope,
  type ServiceHandle,
  type Text,
} from "homeport";

export interface AppOptions {
  readonly image: string;
  /** The port on which the container serves HTTP. */
  readonly port: number;
  /** As for a route: `rss` is under the proxy's domain. */
  readonly host: string;
  readonly environment?: Readonly<Record<string, string | Text>>;
  /** A folder in the container to keep on a volume. */
  readonly data?: string;
  /** A command that succeeds once it is ready. Without one, the image's own check counts. */
  readonly check?: readonly string[];
}

export interface App {
  readonly service: ServiceHandle;
  readonly url: string;
}

const STRING = { type: ["string"] };
const SCHEMA: OptionsSchema<AppOptions> = {
  image: STRING,
  port: { type: ["integer"] },
  host: STRING,
  environment: { type: ["object"] },
  data: STRING,
  check: { type: ["array"], items: STRING },
};

const define = defineContributor(
  "app",
  (c: Scope, { image, port, host, environment, data, check }: AppOptions): App => {
    const service = c.service("app", (s) =>
      (data ? s.mount(c.volume("app-data"), data) : s)
        .image(image)
        .with({ environment, healthcheck: check && { test: ["CMD", ...check] } }),
    );
    return { service, url: c.route({ host, to: service.port(port) }) };
  },
  SCHEMA,
);

/** Any container behind the proxy. It is named after the first part of its host, unless it is given a name. */
export function app(options: AppOptions & InstanceOptions): Contribution<App> {
  const [label] = /^[a-z][a-z0-9]*(-[a-z0-9]+)*/.exec(String(options?.host).toLowerCase()) ?? [];
  return define({ name: label, ...options });
}
