import {
  type Contributor,
  defineContributor,
  interpolated,
  type Scope,
  type ServiceHandle,
  shellScript,
  type Text,
} from "homeport";
import type * as Inputs from "../gitlab/inputs.ts";
import type { Bucket } from "../minio.ts";
import { CONFIGURE_FILE, FOLDER, TEMPLATE_FILE, tomlFile } from "./config.ts";
import { addGateway, type Gateway } from "./gateway.ts";
import { OPTIONS_SCHEMA, type RunnerOptions } from "./options.ts";
import { CA_FILE, TRUST_FOLDER, type Trust, trustFor } from "./trust.ts";

/** For a GitLab whose version the stack does not know. */
const MINOR = "18.11";
const JOB_IMAGE = "alpine:3.22";
const SOCKET = "/var/run/docker.sock";

export interface Runner {
  readonly service: ServiceHandle;
}

export const runner: Contributor<RunnerOptions, Runner> = defineContributor(
  "runner",
  (c, options: RunnerOptions) => {
    const { gitlab, owner, tags = [], runUntagged = tags.length === 0, socket } = options;
    if (!gitlab) throw new Error("runner() needs a gitlab: the handle of gitlab() or of externalGitlab()");
    if (tags.length === 0 && !runUntagged) c.problem("a runner with no tags must take untagged jobs");
    const { ca, version } = gitlab.location;
    const minor = version?.split(".", 2).join(".");
    const image = options.image ?? c.defaultImage("runner", `gitlab/gitlab-runner:v${minor ?? MINOR}.0`, minor);
    const description = ["homeport", c.project, c.storageName, owner?.path ?? []].flat().join("/");

    const access = accessFor(c, options);
    const { gateway, trust } = access;

    const service = c.service("runner", (s) =>
      (ca && trust ? s.file(CA_FILE, ca, { mode: 0o644 }).mount(trust.volume, TRUST_FOLDER) : s)
        .after(...(gateway ? [gateway.service] : []))
        .image(image)
        // A runner may use what only a GitLab of its own minor version has.
        .updates({ range: minor && `<=${minor}` })
        .entrypoint(["/usr/bin/dumb-init", "sh", "-c", shellScript("entrypoint.sh", import.meta.url), "-"])
        .command(["run", "--user=gitlab-runner", "--working-directory=/home/gitlab-runner"])
        .file(CONFIGURE_FILE, `${shellScript("configure.sh", import.meta.url)}\n${trust?.script ?? ""}`)
        .file(TEMPLATE_FILE, configFile(options, description, access))
        .mount(c.volume("runner-config"), FOLDER)
        .volumes([{ type: "bind", source: socket ?? interpolated(`\${DOCKER_SOCKET:-${SOCKET}}`), target: SOCKET }])
        .labels({ "homeport.ci.runner": description })
        // On the image's stop signal, it first lets its jobs finish.
        .stopGracePeriod("10m"),
    );

    const inputs = {
      service: service.name,
      description,
      owner: owner && { type: owner.type, path: owner.path },
      tags: [...new Set(tags)].sort(),
      runUntagged,
      protected: options.protected ?? false,
      connected: true,
    };
    const after = owner ? [service, owner] : [service];
    c.resource(
      owner ? `runner-${owner.path}` : "runner",
      gitlab.resourceOptions<Inputs.Runner>("GitlabRunner", inputs, after),
    );
    return { service };
  },
  OPTIONS_SCHEMA,
);

/** What jobs are given besides the user's own settings. */
interface JobAccess {
  readonly bucket?: Bucket;
  readonly gateway?: Gateway;
  readonly trust?: Trust;
}

function accessFor(c: Scope, { gitlab: { location }, cache }: RunnerOptions): JobAccess {
  const bucket = cache?.bucket(`${c.storageName}-cache`);
  return {
    bucket,
    gateway: location.local || bucket ? addGateway(c, location, cache, bucket) : undefined,
    trust: location.ca ? trustFor(c, location) : undefined,
  };
}

function configFile(options: RunnerOptions, name: string, { bucket, gateway, trust }: JobAccess): Text {
  const { gitlab, concurrent = 1, settings, unchecked = {} } = options;
  const { url, ca, local } = gitlab.location;
  const environment = [...(trust?.environment ?? []), ...(settings?.environment ?? [])];
  const table = {
    name,
    url,
    clone_url: local && `http://${gateway?.host}`,
    "tls-ca-file": ca && CA_FILE,
    executor: "docker",
    ...settings,
    ...(environment.length > 0 && { environment }),
    ...unchecked.runner,
    docker: { ...dockerTable(options, { gateway, trust }), ...unchecked.docker },
    cache: bucket && gateway && cacheTable(bucket, gateway),
  };
  return tomlFile({ concurrent, ...options.global, ...unchecked.global, runners: [table] });
}

function dockerTable({ docker }: RunnerOptions, { gateway, trust }: JobAccess): object {
  const volumes = [...(docker?.volumes ?? ["/cache"]), ...(trust?.volumes ?? [])];
  return { image: JOB_IMAGE, network_mode: gateway?.network, ...docker, volumes };
}

/** The runner only signs URLs with these. It is the job that calls them. */
function cacheTable({ name, port, region, accessKey, secretKey }: Bucket, { host }: Gateway): object {
  const s3 = {
    ServerAddress: `${host}:${port}`,
    BucketName: name,
    BucketLocation: region,
    AccessKey: accessKey,
    SecretKey: secretKey,
    Insecure: true,
  };
  return { Type: "s3", Shared: true, s3 };
}
