import { join } from "node:path";
import { readText } from "../../core/text-file.ts";
import { readCobraYaml } from "../extract/cobra-yaml.ts";
import { GENERATED_MARKER, readDockerMarkdown } from "../extract/docker-markdown.ts";
import type { Snapshot } from "../facts.ts";
import { filesIn, versionFolders } from "./folder.ts";
import { folderOnGitHub, type Source } from "./source.ts";

export const docker: Source = {
  subject: {
    kind: "program",
    name: "docker",
    title: "Docker CLI",
    link: "https://docs.docker.com/reference/cli/docker/{/}",
    credit: "docker/cli and docker/docs (Apache-2.0)",
    invocations: [["docker"]],
    versionArguments: ["--version"],
    syntax: "cobra",
    env: { DOCKER_CLI_HINTS: "false" },
  },
  read: (folder) => [
    ...markdownSnapshots(join(folder, "docker-cli"), "docker"),
    ...versionFolders(join(folder, "docker-cli-yaml")).map(
      ({ version, path }): Snapshot => ({ version, coverage: "full", facts: readCobraYaml(filesIn(path, ".yaml"), 1) }),
    ),
  ],
  download: folderOnGitHub("docker/cli", "docs/reference/commandline", "docker-cli"),
};

export const buildx: Source = {
  subject: {
    kind: "program",
    name: "buildx",
    title: "Docker Buildx",
    link: "https://docs.docker.com/reference/cli/docker/buildx/{/}",
    credit: "docker/buildx (Apache-2.0)",
    invocations: [["docker", "buildx"]],
    versionArguments: ["version"],
    syntax: "cobra",
    env: { DOCKER_CLI_HINTS: "false" },
  },
  read: (folder) => markdownSnapshots(join(folder, "buildx-cli"), "buildx"),
  download: folderOnGitHub("docker/buildx", "docs/reference", "buildx-cli"),
};

function markdownSnapshots(folder: string, program: string): Snapshot[] {
  return versionFolders(folder).map(({ version, path }) => {
    const pages = filesIn(path, ".md");
    const generated = pages.some((page) => readText(page).includes(GENERATED_MARKER));
    return { version, coverage: generated ? "visible" : "partial", facts: readDockerMarkdown(pages, program) };
  });
}
