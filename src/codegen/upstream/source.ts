import type { Snapshot, Subject } from "../facts.ts";

/** A subject, and the ways to learn of its versions besides running it. */
export interface Source {
  readonly subject: Subject;
  /** Reads every version in a folder of upstream files. `earlier` is what the catalog has already. */
  readonly read?: (folder: string, earlier: readonly Snapshot[], report?: (line: string) => void) => Snapshot[];
  /** Fetches one version's files, into the layout that `read` knows. */
  readonly download?: (version: string, downloader: Downloader) => Promise<void>;
}

/** Paths are relative to the folder that is then read. */
export interface Downloader {
  text(url: string): Promise<string>;
  /** Unpacks a `.tar.gz`. `placeOf` gets each path below its top folder, and says where that file goes, if anywhere. */
  archive(url: string, placeOf: (path: string) => string | undefined): Promise<void>;
  append(path: string, text: string): void;
}

/** Takes one folder of a tagged release on GitHub. */
export function folderOnGitHub(repository: string, from: string, to: string): NonNullable<Source["download"]> {
  return (version, downloader) =>
    downloader.archive(
      `https://codeload.github.com/${repository}/tar.gz/refs/tags/v${version}`,
      placeUnder(from, `${to}/${version}`),
    );
}

export function placeUnder(from: string, to: string): (path: string) => string | undefined {
  return (path) =>
    path.startsWith(`${from}/`) && /\.(md|md\.in|yaml)$/.test(path) ? to + path.slice(from.length) : undefined;
}
