import { existsSync } from "node:fs";
import { join } from "node:path";
import { readText } from "../../core/text-file.ts";
import { compareVersions } from "../../core/version.ts";
import { completeSample, readTraefikOptions, readTraefikSample, respell, speller } from "../extract/traefik.ts";
import type { SettingFact, Snapshot } from "../facts.ts";
import { filesIn, readIfThere, versionFolders } from "./folder.ts";
import type { Source } from "./source.ts";

const CREDIT = "traefik/traefik (MIT)";
/** From here on, upstream no longer keeps `dynamic.yaml` complete. */
const SAMPLES_LAG_FROM = "3.6.0";

/** Upstream has moved its reference files about. These are the names that we read them under. */
const FILES: Readonly<Record<string, string>> = {
  "static-configuration/file.yaml": "static.yaml",
  "static-configuration/cli-ref.md": "cli-ref.md",
  "install-configuration/configuration-options.md": "configuration-options.md",
  "dynamic-configuration/file.yaml": "dynamic.yaml",
  "routing-configuration/other-providers/file.yaml": "routing-file.yaml",
};

const download: Source["download"] = (version, downloader) =>
  downloader.archive(`https://codeload.github.com/traefik/traefik/tar.gz/refs/tags/v${version}`, (path) => {
    const name = FILES[path.replace("docs/content/reference/", "")];
    return name && `traefik-reference/${version}/${name}`;
  });

function sample(folder: string, name: string): Map<string, SettingFact> | undefined {
  const text = readIfThere(join(folder, name));
  return text === undefined ? undefined : readTraefikSample(text);
}

export const traefikStatic: Source = {
  subject: {
    kind: "document",
    name: "traefik-static",
    title: "Traefik static configuration",
    link: "https://doc.traefik.io/traefik/reference/install-configuration/configuration-options/",
    credit: `${CREDIT}; the spelling of some names from SchemaStore (Apache-2.0)`,
  },
  download,
  read(folder, earlier) {
    const releases = versionFolders(join(folder, "traefik-reference")).map((release) => ({
      ...release,
      facts: sample(release.path, "static.yaml") ?? new Map<string, SettingFact>(),
    }));
    const known = factsOf([...releases, ...earlier]);
    const spell = speller([
      ...schemaWords(join(folder, "traefik-schema")),
      ...[...known.keys()].flatMap((key) => key.split(/\W+/)),
    ]);
    return releases.map(({ version, path, facts }) => {
      const list = readIfThere(join(path, "configuration-options.md")) ?? readIfThere(join(path, "cli-ref.md"));
      const complete = completeSample(respell(facts, known), readTraefikOptions(list ?? ""), known, spell);
      return { version, coverage: list ? "full" : "partial", facts: complete };
    });
  },
};

/** Of several facts for a key, the last stands: a catalog's spellings outrank a new version's. */
function factsOf(snapshots: readonly Pick<Snapshot<SettingFact>, "facts">[]): Map<string, SettingFact> {
  return new Map(snapshots.flatMap(({ facts }) => [...facts]));
}

function schemaWords(folder: string): string[] {
  const schemas = existsSync(folder) ? filesIn(folder, "traefik-v3.json") : [];
  return schemas.flatMap((file) => readText(file).match(/(?<=")[a-z]+[A-Z]\w*(?=":)/g) ?? []);
}

export const traefikDynamic: Source = {
  subject: {
    kind: "document",
    name: "traefik-dynamic",
    title: "Traefik dynamic configuration",
    link: "https://doc.traefik.io/traefik/reference/routing-configuration/other-providers/file/",
    credit: CREDIT,
  },
  download,
  read(folder, earlier) {
    const snapshots = versionFolders(join(folder, "traefik-reference")).flatMap(
      ({ version, path }): Snapshot<SettingFact>[] => {
        const dynamic = sample(path, "dynamic.yaml");
        const routing = sample(path, "routing-file.yaml");
        if (!dynamic && !routing) return [];
        const isWhole = routing !== undefined || compareVersions(version, SAMPLES_LAG_FROM) < 0;
        return [
          { version, coverage: isWhole ? "full" : "partial", facts: new Map([...(dynamic ?? []), ...(routing ?? [])]) },
        ];
      },
    );
    const known = factsOf([...snapshots, ...earlier]);
    return snapshots.map((snapshot) => ({ ...snapshot, facts: respell(snapshot.facts, known) }));
  },
};
