import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { createGunzip } from "node:zlib";
import { extract } from "tar-stream";
import { HomeportError, messageOf } from "../../core/problem.ts";
import { LARGEST_FILE } from "../../core/text-file.ts";
import type { Snapshot } from "../facts.ts";
import type { Downloader, Source } from "../upstream/source.ts";

const DEADLINE = 10 * 60_000;
const MOST_FILES = 20_000;

/** Downloads some versions' upstream files and reads them. `mirror` stands in for the scheme and host of every URL. */
export async function scrapeDownloaded(
  { subject, download, read }: Source,
  earlier: readonly Snapshot[],
  versions: readonly string[],
  mirror?: string,
): Promise<Snapshot[]> {
  if (!download || !read) {
    throw new HomeportError({
      message: `${subject.name} has no upstream to download from`,
      hint: "Scrape the installed program, or a folder.",
    });
  }
  const folder = mkdtempSync(join(tmpdir(), "homeport-scrape-"));
  try {
    for (const version of versions) await download(version, downloaderInto(folder, mirror));
    const snapshots = read(folder, earlier);
    const empty = versions.find((version) => !snapshots.some((snapshot) => snapshot.version === version));
    if (empty) {
      throw new HomeportError({
        message: `the download of ${subject.name} ${empty} has none of the files that are read`,
      });
    }
    return snapshots;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function downloaderInto(folder: string, mirror: string | undefined): Downloader {
  const save = (path: string, content: string | Buffer): void => {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content, { flag: "a" });
  };
  const get = async <T>(original: string, use: (body: Readable) => Promise<T>): Promise<T> => {
    const url = mirror ? mirror.replace(/\/$/, "") + new URL(original).pathname : original;
    try {
      const response = await fetch(url, { signal: AbortSignal.timeout(DEADLINE) });
      if (!response.ok || !response.body) throw new Error(`the server answers ${response.status}`);
      return await use(Readable.fromWeb(response.body));
    } catch (error) {
      const reason = messageOf((error as Error).cause ?? error);
      throw new HomeportError({
        message: `cannot download ${url}: ${reason}`,
        hint: "Check that the version exists. No catalog was changed.",
      });
    }
  };

  return {
    append: save,
    text: (url) =>
      get(url, async (body) => {
        let text = "";
        for await (const chunk of body.setEncoding("utf8")) {
          text += chunk;
          if (text.length > LARGEST_FILE) throw new Error("it is larger than any file that is read");
        }
        return text;
      }),
    archive: (url, placeOf) => get(url, (body) => unpack(body, placeOf, save)),
  };
}

async function unpack(
  body: Readable,
  placeOf: (path: string) => string | undefined,
  save: (path: string, content: Buffer) => void,
): Promise<void> {
  const entries = extract();
  let saved = 0;
  const saveAll = async (): Promise<void> => {
    for await (const entry of entries) {
      const { name, type, size } = entry.header;
      const [, ...steps] = name.split("/");
      const place = type === "file" && !steps.includes("..") && placeOf(steps.join("/"));
      if (!place) entry.resume();
      else if (size > LARGEST_FILE || ++saved > MOST_FILES) throw new Error("its pages are too large or too many");
      else save(place, await buffer(entry as AsyncIterable<Buffer>));
    }
  };
  await Promise.all([pipeline(body, createGunzip(), entries as unknown as NodeJS.WritableStream), saveAll()]);
}
