import { join } from "node:path";
import { parseVersion } from "../../core/version.ts";
import { readLocated } from "../diagnostic.ts";
import { readCobraYaml } from "../extract/cobra-yaml.ts";
import { readJsonSchema } from "../extract/json-schema.ts";
import type { Snapshot } from "../facts.ts";
import { filesIn, readTable, versionFolders } from "./folder.ts";
import { folderOnGitHub, type Source } from "./source.ts";

export const compose: Source = {
  subject: {
    kind: "program",
    name: "compose",
    title: "Docker Compose",
    link: "https://docs.docker.com/reference/cli/docker/compose/{/}",
    credit: "docker/compose (Apache-2.0)",
    invocations: [["docker", "compose"], ["docker-compose"]],
    versionArguments: ["version", "--short"],
    syntax: "cobra",
    env: { DOCKER_CLI_HINTS: "false", COMPOSE_MENU: "false" },
    legacy: {
      before: "2.0.0",
      syntax: "argparse",
      warning:
        "Compose 1 has had no fixes since 2023 and lacks many commands and flags. Install a current one: https://docs.docker.com/compose/install/",
    },
  },
  read(folder) {
    const pages = join(folder, "compose-cli");
    const snapshots = versionFolders(pages).map(
      ({ version, path }): Snapshot => ({ version, coverage: "full", facts: readCobraYaml(filesIn(path, ".yaml"), 2) }),
    );
    // A release whose pages equal an earlier one's has no folder of its own.
    const repeats = readTable(join(pages, "versions.tsv")).flatMap(({ version = "", dir }) => {
      const same = snapshots.find((snapshot) => snapshot.version === dir);
      return same && version !== dir ? [{ ...same, version }] : [];
    });
    return [...snapshots, ...repeats];
  },
  download: folderOnGitHub("docker/compose", "docs/reference", "compose-cli"),
};

/** Versioned by the Compose release that reads the file, which is the version that users know. */
export const composeFile: Source = {
  subject: {
    kind: "document",
    name: "compose-file",
    title: "Compose file",
    link: "https://docs.docker.com/reference/compose-file/",
    credit: "compose-spec/compose-go (Apache-2.0)",
  },
  read: (folder) =>
    readTable(join(folder, "compose-go-versions.tsv")).flatMap(({ compose_tag = "", schema_dir }): Snapshot[] => {
      const version = parseVersion(compose_tag);
      if (!version || !schema_dir) return [];
      const file = join(folder, schema_dir, "compose-spec.json");
      const { value, text } = readLocated(file);
      // Compose drops repeated items before it checks a file.
      const facts = [...readJsonSchema(value, { file, text })].map(
        ([key, { uniqueItems: _, ...fact }]) => [key, fact] as const,
      );
      return [{ version, coverage: "full", facts: new Map(facts) }];
    }),
  async download(version, downloader) {
    const modules = await downloader.text(`https://raw.githubusercontent.com/docker/compose/v${version}/go.mod`);
    // A pseudo-version ends in the commit that it stands for.
    const [, tag, commit] = /compose-spec\/compose-go(?:\/v\d+)? (v\S+?)(?:-([0-9a-f]{12}))?$/m.exec(modules) ?? [];
    const schema = await downloader.text(
      `https://raw.githubusercontent.com/compose-spec/compose-go/${commit ?? tag}/schema/compose-spec.json`,
    );
    downloader.append(`${version}/compose-spec.json`, schema);
    downloader.append("compose-go-versions.tsv", `compose_tag\tschema_dir\nv${version}\t${version}\n`);
  },
};
