import { join } from "node:path";
import { readCobraMarkdown } from "../extract/cobra-markdown.ts";
import { filesIn, versionFolders } from "./folder.ts";
import { placeUnder, type Source } from "./source.ts";

export const glab: Source = {
  subject: {
    kind: "program",
    name: "glab",
    title: "GitLab CLI",
    link: "https://docs.gitlab.com/cli/{/}",
    credit: "gitlab-org/cli (MIT)",
    invocations: [["glab"]],
    versionArguments: ["--version"],
    syntax: "cobra",
    env: { GLAB_CHECK_UPDATE: "false", GLAB_SEND_TELEMETRY: "false" },
  },
  read: (folder) =>
    versionFolders(join(folder, "glab-cli")).map(({ version, path }) => ({
      version,
      coverage: "visible",
      facts: readCobraMarkdown(filesIn(path, ".md"), "glab"),
    })),
  download: (version, downloader) =>
    downloader.archive(
      `https://gitlab.com/gitlab-org/cli/-/archive/v${version}/cli-v${version}.tar.gz`,
      placeUnder("docs/source", `glab-cli/${version}`),
    ),
};
