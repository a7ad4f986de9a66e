import { join, relative } from "node:path";
import { groupBy } from "../../core/data.ts";
import { readText } from "../../core/text-file.ts";
import { readPodmanHeadings } from "../extract/podman.ts";
import { filesIn, readTable, versionFolders } from "./folder.ts";
import { folderOnGitHub, type Source } from "./source.ts";

export const podman: Source = {
  subject: {
    kind: "program",
    name: "podman",
    title: "Podman",
    link: "https://docs.podman.io/en/latest/markdown/podman-{-}.1.html",
    credit: "containers/podman (Apache-2.0)",
    invocations: [["podman"]],
    versionArguments: ["--version"],
    syntax: "cobra",
  },
  read: (folder) =>
    versionFolders(join(folder, "podman-cli")).map(({ version, path }) => ({
      version,
      coverage: "flagged",
      facts: readPodmanHeadings(pagesIn(path)),
    })),
  download: folderOnGitHub("containers/podman", "docs/source/markdown", "podman-cli"),
};

/** The manual's pages themselves, or a table of just their headings. */
function pagesIn(folder: string): Map<string, string[]> {
  const tabled = groupBy(readTable(join(folder, "option-headings.tsv")), ({ file = "" }) => file);
  const pages = [...filesIn(folder, ".md"), ...filesIn(folder, ".md.in")];
  return new Map([
    ...[...tabled].map(([file, rows]): [string, string[]] => [file, rows.map(({ line = "" }) => line)]),
    ...pages.map((file): [string, string[]] => [relative(folder, file), readText(file).split("\n")]),
  ]);
}
