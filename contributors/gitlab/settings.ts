import type { Scope } from "homeport";
import { type GitlabRbSettings, gitlabRb } from "homeport/gitlab-rb";
import type { GitlabOptions, SmtpOptions } from "./options.ts";

export const HTTP_PORT = 80;

/** For GitLab's own parts, which would call the public URL, a name that may not resolve in the container. */
const LOCAL_URL = `http://127.0.0.1:${HTTP_PORT}`;

/** The proxy ends TLS, and says who the visitor is from one of Docker's private networks. */
const BEHIND_PROXY = {
  listen_port: HTTP_PORT,
  listen_https: false,
  real_ip_trusted_addresses: ["10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16"],
  real_ip_header: "X-Forwarded-For",
};

/** Settings have moved between versions. Gives the first form that this version has, or else the last, to be reported. */
function fitting(version: string, ...forms: readonly GitlabRbSettings[]): GitlabRbSettings {
  return forms.find((form) => gitlabRb(form).build({ version }).ok) ?? forms.at(-1) ?? {};
}

export interface Sites {
  readonly web: string;
  readonly registry?: string;
  readonly pages?: string;
  readonly mattermost?: string;
}

export function siteSettings({ web, registry, pages, mattermost }: Sites, version: string): GitlabRbSettings[] {
  const nginx = BEHIND_PROXY;
  return [
    { external_url: web, letsencrypt: { enable: false }, gitlab_kas: { gitlab_address: LOCAL_URL } },
    fitting(version, { gitlab_rails: { nginx } }, { nginx }),
    ...(registry
      ? [{ registry_external_url: registry }, fitting(version, { registry: { nginx } }, { registry_nginx: nginx })]
      : []),
    ...(pages
      ? [
          // With the group in the path, one host name and one certificate serve every site.
          {
            pages_external_url: pages,
            gitlab_pages: {
              namespace_in_path: true,
              internal_gitlab_server: LOCAL_URL,
              artifacts_server_url: `${LOCAL_URL}/api/v4`,
            },
          },
          fitting(version, { gitlab_pages: { nginx } }, { pages_nginx: nginx }),
        ]
      : []),
    ...(mattermost ? [{ mattermost_external_url: mattermost, mattermost_nginx: nginx }] : []),
  ];
}

export function mattermostDatabaseSettings(c: Scope, { mattermost, database }: GitlabOptions): GitlabRbSettings {
  if (mattermost?.database) {
    return { mattermost: { sql_driver_name: "postgres", sql_data_source: mattermost.database.url } };
  }
  if (mattermost && database) {
    c.problem(
      "with an external database, Mattermost needs one too",
      'Give it one: mattermost: { database: db.database("mattermost") }.',
    );
  }
  return {};
}

export function smtpSettings(
  c: Scope,
  { host, security = "starttls", port, from, user, password }: SmtpOptions,
): GitlabRbSettings {
  if (typeof password === "string") {
    c.problem(
      "the SMTP password cannot be a plain string: it would show in diffs",
      'Pass stack.requiredSecret("smtp-password").',
    );
  }
  return {
    gitlab_rails: {
      smtp_enable: true,
      smtp_address: host,
      smtp_port: port ?? (security === "tls" ? 465 : 587),
      smtp_tls: security === "tls",
      smtp_enable_starttls_auto: security === "starttls",
      smtp_authentication: user && "login",
      smtp_user_name: user,
      smtp_password: password,
      gitlab_email_from: from,
    },
  };
}

export function smallSettings(version: string): GitlabRbSettings[] {
  return [
    {
      puma: { worker_processes: 0 },
      prometheus_monitoring: { enable: false },
      gitlab_rails: { env: { MALLOC_CONF: "dirty_decay_ms:1000,muzzy_decay_ms:1000" } },
    },
    fitting(version, { sidekiq: { concurrency: 10 } }, { sidekiq: { max_concurrency: 10 } }),
  ];
}
