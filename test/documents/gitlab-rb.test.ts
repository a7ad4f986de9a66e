import { text } from "homeport";
import { fromEnv, fromFile, gitlabRb, gitlabRbFile, renderGitlabRb } from "homeport/gitlab-rb";
import { expect, test } from "vitest";
import { planOf } from "../support/plans.ts";

const mistakes = (builder, version) =>
  builder.build({ version }).match({
    ok: () => [],
    err: ({ problems }) => problems.map(({ message, hint }) => [message, hint].filter(Boolean).join(" | ")),
  });

test("calls come first, sections are set key by key, and unset values are left out", () => {
  const settings = gitlabRb({ external_url: "https://git.lan", roles: ["application_role"] })
    .set("gitlab_rails", {
      time_zone: undefined,
      smtp_password: fromFile("/run/secrets/smtp"),
      smtp_user_name: fromEnv("SMTP_USER"),
      object_store: {
        enabled: true,
        connection: { provider: "AWS", path_style: true },
        objects: { lfs: { bucket: null } },
      },
    })
    .set("puma", { worker_processes: 0 })
    .unchecked({ future: { motto: "it's #{1}" } });
  expect(renderGitlabRb(settings.build().unwrap())).toBe(`external_url 'https://git.lan'
roles(['application_role'])

future['motto'] = "it's \\#{1}"

gitlab_rails['object_store']['connection'] = { 'path_style' => true, 'provider' => 'AWS' }
gitlab_rails['object_store']['enabled'] = true
gitlab_rails['object_store']['objects']['lfs']['bucket'] = nil
gitlab_rails['smtp_password'] = File.read('/run/secrets/smtp', encoding: 'UTF-8').chomp
gitlab_rails['smtp_user_name'] = ENV.fetch('SMTP_USER')

puma['worker_processes'] = 0
`);
});

test("all mistakes are told together", () => {
  const builder = gitlabRb({
    gitlab_rails: { smtp_enabled: true, smtp_port: [25] },
    puma: { max_threads: Number.NaN },
  });
  expect(mistakes(builder.unchecked({ "system('x')": 1, a: { b: new Date(0) } })).sort()).toEqual([
    "a.b must be text, a number, true, false, null, a list or a map",
    'gitlab_rails.smtp_enabled is not a known setting | Did you mean "smtp_enable"?',
    "gitlab_rails.smtp_port must be a number, not a list",
    "puma.max_threads must be a finite number, not NaN",
    "system('x') is not a name such as gitlab_rails",
  ]);
});

test.each([
  [{ git_data_dirs: {} }, "17.0", "18.0", "git_data_dirs needs version up to 17.7.0"],
  [
    { gitlab_rails: { nginx: { listen_port: 80 } } },
    "19.3",
    "19.1",
    "gitlab_rails.nginx needs version 19.3.0 or later",
  ],
  [
    { mattermost_external_url: "https://chat.lan" },
    "18.11",
    "19.0",
    "mattermost_external_url needs version up to 18.11.0",
  ],
])("%j fits %s and not %s", (settings, fitting, other, message) => {
  expect(mistakes(gitlabRb(settings), fitting)).toEqual([]);
  expect(mistakes(gitlabRb(settings), other)).toEqual([expect.stringContaining(message)]);
});

test.each(["15.0", "19.3"])("every site takes the NGINX settings under its old name in %s", (version) => {
  const site = { listen_port: 80, listen_https: false };
  expect(mistakes(gitlabRb({ nginx: site, registry_nginx: site, pages_nginx: site }), version)).toEqual([]);
});

test("in a stack, a secret is not in the file, and the service is given it", () => {
  const { services } = planOf((stack) => {
    const settings = gitlabRb({ gitlab_rails: { smtp_password: text`a${stack.secret("smtp")}` } });
    stack.service("gitlab", (s) => s.image("a").file("/gitlab.rb", gitlabRbFile(settings.build().unwrap())));
  });
  expect(Object.keys(services.gitlab.files).sort()).toEqual(["/gitlab.rb", "/run/secrets/smtp"]);
  expect(services.gitlab.files["/gitlab.rb"].content).toContain("= 'a' + File.read('/run/secrets/smtp'");
});
