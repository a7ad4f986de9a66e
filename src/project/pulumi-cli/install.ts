import { accessSync, constants, createWriteStream, mkdirSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { execute } from "../../command/execute.ts";
import { withDeadline } from "../../core/deadline.ts";
import { MINUTE, SECOND } from "../../core/duration.ts";
import type { Notices } from "../../core/notices.ts";
import { HomeportError, messageOf } from "../../core/problem.ts";
import { err, ok, type Result } from "../../core/result.ts";

/** The release that is downloaded where there is none. */
export const PULUMI_VERSION = "3.248.0";
const RELEASE = `https://get.pulumi.com/releases/sdk/pulumi-v${PULUMI_VERSION}-${process.platform}-${process.arch}.tar.gz`;
export const INSTALL_PAGE = "https://www.pulumi.com/docs/install/";

/** A PATH with Pulumi on it: the user's own, or else the official release in homeport's cache. */
export async function findPulumi({
  download,
  note,
}: {
  readonly download: boolean;
  readonly note?: Notices["note"];
}): Promise<Result<string, HomeportError>> {
  const path = process.env.PATH ?? "";
  if (path.split(delimiter).some(hasPulumi)) return ok(path);

  const root = join(cacheFolder(), `pulumi-${PULUMI_VERSION}`);
  let reason = "the archive has no program";
  if (download && !hasPulumi(join(root, "bin"))) {
    note?.(`Downloading Pulumi ${PULUMI_VERSION}…`);
    await downloadRelease(RELEASE, join(root, "bin")).catch((error) => {
      reason = messageOf(error.cause ?? error).trim();
    });
  }
  if (hasPulumi(join(root, "bin"))) return ok([join(root, "bin"), path].join(delimiter));
  const message = `Pulumi is not installed${download ? `, and could not be downloaded: ${reason}` : ""}`;
  return err(new HomeportError({ message, hint: `Install it from ${INSTALL_PAGE}.` }));
}

/** Unpacks a release into a folder, which appears whole or not at all. It goes on for as long as bytes arrive. */
export async function downloadRelease(url: string, folder: string, silence = MINUTE): Promise<void> {
  mkdirSync(dirname(folder), { recursive: true });
  const draft = mkdtempSync(`${folder}-`);
  const archive = join(draft, "release.tar.gz");
  try {
    await withDeadline({ waitingFor: url, silence, announceAfter: 10 * SECOND }, async ({ signal, progressed }) => {
      const { ok, status, body } = await fetch(url, { signal });
      if (!ok || !body) throw new HomeportError({ message: `${url} answered with status ${status}` });
      await pipeline(Readable.fromWeb(body).on("data", progressed), createWriteStream(archive), { signal });
      (await execute(["tar", "-xzf", archive, "-C", draft], { signal })).unwrap();
    });
    // Another command may have been quicker.
    if (hasPulumi(folder)) return;
    rmSync(folder, { recursive: true, force: true });
    renameSync(join(draft, "pulumi"), folder);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}

export function cacheFolder(): string {
  return join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "homeport");
}

/** The program that `pulumi` stands for on a PATH. */
export function pulumiProgram(path: string): string {
  return join(path.split(delimiter).find(hasPulumi) ?? "", "pulumi");
}

function hasPulumi(folder: string): boolean {
  try {
    accessSync(join(folder, "pulumi"), constants.X_OK);
    return true;
  } catch {
    return false;
  }
}
