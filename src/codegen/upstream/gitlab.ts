import { existsSync } from "node:fs";
import { join } from "node:path";
import { groupBy, isRecord } from "../../core/data.ts";
import { readText } from "../../core/text-file.ts";
import { readLocated } from "../diagnostic.ts";
import { readJsonSchema } from "../extract/json-schema.ts";
import {
  type OmnibusSetting,
  omnibusFacts,
  readCookbooks,
  readOmnibusTemplate,
  withUnlisted,
} from "../extract/omnibus.ts";
import type { SettingFact, Snapshot } from "../facts.ts";
import { filesIn, readTable, versionFolders } from "./folder.ts";
import type { Source } from "./source.ts";

const TEMPLATE = "gitlab.rb.template";
const COOKBOOKS = "cookbooks";

/** The package takes these without a word, and GitLab's manual shows them or has done so, but no cookbook reads them. */
const DOCUMENTED: readonly OmnibusSetting[] = [
  { path: ["gitlab_rails", "smtp_force_ssl"], example: false },
  { path: ["gitlab_pages", "inplace_chroot"], example: false },
];

/** Each site's NGINX settings: where they are now, and where they were. The first is GitLab's own. */
const NGINX_SECTIONS = [
  ["gitlab_rails.nginx", "nginx"],
  ["gitlab_pages.nginx", "pages_nginx"],
  ["gitlab_kas.nginx", "gitlab_kas_nginx"],
  ["registry.nginx", "registry_nginx"],
  [undefined, "mattermost_nginx"],
] as const;

export const gitlabRb: Source = {
  subject: {
    kind: "document",
    name: "gitlab-rb",
    title: "GitLab package's gitlab.rb",
    link: "https://docs.gitlab.com/omnibus/settings/",
    credit: "gitlab-org/omnibus-gitlab (Apache-2.0)",
  },
  read: (folder, _earlier, report) =>
    versionFolders(join(folder, "gitlab-omnibus")).map(({ version, path }): Snapshot => {
      const file = join(path, TEMPLATE);
      const settings = readOmnibusTemplate(readText(file), file);
      const cookbooks = existsSync(join(path, COOKBOOKS)) ? filesIn(join(path, COOKBOOKS), ".rb") : [];
      const unlisted = [...readCookbooks(cookbooks.map((one) => readText(one))), ...DOCUMENTED];
      report?.(`${version}: ${tally(settings)}`);
      return { version, coverage: "full", facts: withImpliedNginx(withUnlisted(omnibusFacts(settings), unlisted)) };
    }),
  async download(version, downloader) {
    const url = `https://gitlab.com/gitlab-org/omnibus-gitlab/-/raw/${version}+ee.0/files/gitlab-config-template/${TEMPLATE}`;
    downloader.append(`gitlab-omnibus/${version}/${TEMPLATE}`, await downloader.text(url));
    const archive = `https://gitlab.com/gitlab-org/omnibus-gitlab/-/archive/${version}+ee.0/cookbooks.tar.gz?path=files/gitlab-cookbooks`;
    await downloader.archive(archive, (path) => {
      const [, cookbook, name] =
        /^files\/gitlab-cookbooks\/([^/]+)\/((?:attributes|libraries)\/[^/]+\.rb)$/.exec(path) ?? [];
      return name && `gitlab-omnibus/${version}/${COOKBOOKS}/${cookbook}-${name.replace("/", "-")}`;
    });
  },
};

function tally(settings: readonly OmnibusSetting[]): string {
  const unset = settings.filter(({ example }) => example === null).length;
  const vague = settings.filter(({ example }) => example === undefined).map(({ path }) => path.join("."));
  const typed = settings.length - unset - vague.length;
  return `${settings.length} settings, ${typed} typed, ${unset} nil, ${vague.length} with a placeholder (${vague.join(", ")})`;
}

/** The template says in words that each site takes all of GitLab's NGINX settings, and that the old places still work. */
function withImpliedNginx(facts: Map<string, SettingFact>): Map<string, SettingFact> {
  const copy = (from: string, to: string, marks: SettingFact = {}): void => {
    for (const [key, fact] of [...facts]) {
      const target = to + key.slice(from.length);
      if (`${key}.`.startsWith(`${from}.`) && !facts.has(target)) facts.set(target, { ...fact, ...marks });
    }
  };
  const [[current, former]] = NGINX_SECTIONS;
  const hasMoved = facts.has(current);
  for (const [place, formerPlace] of NGINX_SECTIONS) {
    if (place && (hasMoved || facts.has(place))) {
      copy(hasMoved ? current : former, place);
      copy(place, formerPlace, { deprecated: true });
    } else if (facts.has(formerPlace) || formerPlace === "gitlab_kas_nginx") copy(former, formerPlace);
  }
  return facts;
}

export const gitlabCi: Source = {
  subject: {
    kind: "document",
    name: "gitlab-ci",
    title: "GitLab CI file",
    link: "https://docs.gitlab.com/ci/yaml/",
    credit: "gitlab-org/gitlab (MIT), as kept by python-jsonschema/check-jsonschema; versions are inferred from dates",
    entryName: "Job",
  },
  read: (folder) =>
    [...snapshotsByRelease(join(folder, "gitlab-ci"))].flatMap(([version, rows]) =>
      rows.map(({ file }): Snapshot => {
        const { value, text } = readLocated(file);
        return {
          version,
          coverage: "full",
          facts: withReportLists(readJsonSchema(withPlainJobs(value), { file, text })),
        };
      }),
    ),
  async download(version, downloader) {
    const url = `https://gitlab.com/gitlab-org/gitlab/-/raw/v${version}-ee/app/assets/javascripts/editor/schema/ci.json`;
    downloader.append(`gitlab-ci/${version}/ci.json`, await downloader.text(url));
  },
};

/** A release has the schema of its own folder, or the dated snapshots that the tables give it. */
function snapshotsByRelease(folder: string): Map<string, { file: string }[]> {
  const rows = [
    ...readTable(join(folder, "versions.tsv")).map((row) => [row.next_gitlab_release_INFERRED, row.dir]),
    ...readTable(join(folder, "inferred-versions.tsv")).map((row) => [
      row.gitlab_version,
      row.latest_snapshot_before_release,
    ]),
    ...versionFolders(folder).map(({ version }) => [version, version]),
  ].map(([version = "", name = ""]) => ({ version, file: join(folder, name, "ci.json") }));
  return groupBy(
    rows.filter(({ version, file }) => version && existsSync(file)),
    ({ version }) => version,
  );
}

/** GitLab takes a list of paths for every report that takes one path, whatever its schema says. */
function withReportLists(facts: Map<string, SettingFact>): Map<string, SettingFact> {
  for (const [key, fact] of [...facts]) {
    if (!/artifacts\.reports\.\w+$/.test(key) || fact.types?.join() !== "string") continue;
    facts.set(key, { ...fact, types: ["array", "string"] }).set(`${key}[]`, { types: ["string"] });
  }
  return facts;
}

/** Hidden keys may hold anything, `pages` is a job like any other, and `!reference` is a tag and not a key. */
function withPlainJobs(schema: unknown): unknown {
  if (!isRecord(schema) || !isRecord(schema.properties)) return schema;
  const { pages: _, "!reference": __, ...properties } = schema.properties;
  return { ...schema, properties, patternProperties: undefined };
}
