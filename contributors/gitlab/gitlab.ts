import {
  type Contributor,
  defineContributor,
  type Scope,
  type Secret,
  type ServiceHandle,
  type Text,
  text,
} from "homeport";
import { type GitlabRbSettings, gitlabRb, gitlabRbFile } from "homeport/gitlab-rb";
import { isAtLeast } from "../versions.ts";
import { backupMethod } from "./backup.ts";
import { type Forge, forgeOf } from "./forge.ts";
import { checkImage } from "./image.ts";
import { type GitlabOptions, OPTIONS_SCHEMA } from "./options.ts";
import {
  HTTP_PORT,
  mattermostDatabaseSettings,
  type Sites,
  siteSettings,
  smallSettings,
  smtpSettings,
} from "./settings.ts";
import {
  checkVersions,
  databaseSettings,
  objectStoreSettings,
  redisSettings,
  registryStoreSettings,
} from "./storage.ts";
import { upgradePath } from "./upgrades.ts";

/** Outside /etc/gitlab, whose own gitlab.rb stays the user's, is read later, and wins. */
const SETTINGS_FILE = "/etc/homeport/gitlab.rb";
/** Before this, Pages redirects to the wrong port behind a proxy. */
const PAGES_BY_DEFAULT_FROM = "17.4";
const SSH_PORT = 22;
const PUBLISHED_SSH_PORT = 2222;

export interface Gitlab extends Forge {
  readonly service: ServiceHandle;
  readonly url: string;
  readonly registryUrl?: string;
  readonly pagesUrl?: string;
  readonly mattermostUrl?: string;
  /** The first password of the user `root`. GitLab reads it on its first start only. */
  readonly rootPassword: Secret;
}

export const gitlab: Contributor<GitlabOptions, Gitlab> = defineContributor(
  "gitlab",
  (c, options: GitlabOptions) => {
    const { version, edition = "ce", image = `gitlab/gitlab-${edition}:${version}-${edition}.0`, ssh = {} } = options;
    if (version === undefined) throw new Error('gitlab() needs a version, such as "18.11.2"');
    checkImage(c, options);
    checkVersions(c, options);
    const sites = routeSites(c, options);
    // A shorter one is refused halfway through the first start, and leaves the database half made.
    const rootPassword = c.secret("root-password", { minLength: 8 });
    const sshPort = ssh ? (ssh.port ?? PUBLISHED_SSH_PORT) : undefined;
    const settings = omnibusFile(c, options, sites, {
      gitlab_rails: {
        initial_root_password: rootPassword,
        store_initial_root_password: false,
        gitlab_shell_ssh_port: sshPort,
      },
    });

    const backup = backupMethod({ hasOwnDatabase: !options.database });
    const authority = c.routeAuthority();
    const folderFor = (part: string) => ({ folder: options.folder && `${options.folder.replace(/\/$/, "")}/${part}` });
    const service = c.service("gitlab", (s) =>
      (authority ? s.file("/etc/gitlab/trusted-certs/homeport.crt", authority, { mode: 0o644 }) : s)
        .image(image)
        .environment({ GITLAB_OMNIBUS_CONFIG: `from_file('${SETTINGS_FILE}')` })
        .file(SETTINGS_FILE, settings)
        .mount(c.volume("gitlab-config", folderFor("config")), "/etc/gitlab")
        .mount(c.volume("gitlab-logs", { backup: false, ...folderFor("logs") }), "/var/log/gitlab")
        .mount(
          c.volume("gitlab-data", { upgrades: upgradePath(version), backup, ...folderFor("data") }),
          "/var/opt/gitlab",
        )
        .ports(ssh ? [{ host_ip: ssh.address, published: String(sshPort), target: SSH_PORT }] : [])
        .labels({ "homeport.ci.server": sites.web })
        .shmSize("512m")
        .stopGracePeriod("2m")
        // The image's own check has no start period. Migrations after an upgrade can take far longer than this one.
        .healthcheck({
          test: ["CMD", "/opt/gitlab/bin/gitlab-healthcheck", "--fail", "--max-time", "10"],
          interval: "30s",
          timeout: "30s",
          retries: 5,
          start_period: "300s",
        })
        .deadline("30m")
        // An old GitLab on a database that a new one has migrated corrupts it.
        .rollback("same-image"),
    );

    const { host } = service.offer(HTTP_PORT);
    const forge = forgeOf(c, {
      url: text`http://${host}`,
      ca: authority,
      version,
      local: { service, web: sites.web, registry: sites.registry },
    });
    const { web: url, registry: registryUrl, pages: pagesUrl, mattermost: mattermostUrl } = sites;
    return { ...forge, service, url, registryUrl, pagesUrl, mattermostUrl, rootPassword };
  },
  OPTIONS_SCHEMA,
);

/** GitLab's own NGINX tells the sites apart by their host names. */
function routeSites(c: Scope, options: GitlabOptions): Sites {
  const named = (site: string): string => (c.name === "gitlab" ? site : `${c.name}-${site}`);
  const {
    host = c.name,
    registry = named("registry"),
    pages = isAtLeast(options.version, PAGES_BY_DEFAULT_FROM) && named("pages"),
  } = options;
  const route = (name: string): string =>
    c.route({ host: name, to: { service: c.name, number: HTTP_PORT }, encodedSlashes: true, longUploads: true });
  return {
    web: route(host),
    registry: registry ? route(registry) : undefined,
    pages: pages ? route(pages) : undefined,
    mattermost: options.mattermost && route(options.mattermost.host),
  };
}

function omnibusFile(c: Scope, options: GitlabOptions, sites: Sites, own: GitlabRbSettings): Text | string {
  const { version, database, redis, objectStore, smtp, preset, omnibus, uncheckedOmnibus = {} } = options;
  const layers = [
    own,
    ...siteSettings(sites, version),
    database && databaseSettings(database, version),
    mattermostDatabaseSettings(c, options),
    redis && redisSettings(redis),
    objectStore && objectStoreSettings(objectStore, c.storageName, version),
    objectStore && sites.registry ? registryStoreSettings(objectStore, c.storageName) : undefined,
    smtp && smtpSettings(c, smtp),
    ...(preset === "small" ? smallSettings(version) : []),
    omnibus,
  ];
  const built = layers
    .reduce((all, layer = {}) => all.with(layer), gitlabRb())
    .unchecked(uncheckedOmnibus)
    .build({ version });
  if (built.ok) return gitlabRbFile(built.value);
  c.problem(built.error);
  return "";
}
