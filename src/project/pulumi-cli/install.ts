import { accessSync, constants } from "node:fs";
import { homedir } from "node:os";
import { delimiter, join } from "node:path";
import type { Notices } from "../../core/notices.ts";
import { HomeportError, messageOf } from "../../core/problem.ts";
import { err, ok, type Result } from "../../core/result.ts";

/** The release that is downloaded where there is none. */
export const PULUMI_VERSION = "3.248.0";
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
  let reason = "the installer left no program";
  if (download && !hasPulumi(join(root, "bin"))) {
    note?.(`Downloading Pulumi ${PULUMI_VERSION}…`);
    const [{ PulumiCommand }, { SemVer }] = await Promise.all([
      import("@pulumi/pulumi/automation/index.js"),
      import("semver"),
    ]);
    await PulumiCommand.install({ root, version: new SemVer(PULUMI_VERSION) }).catch((error) => {
      reason = messageOf(error).trim();
    });
  }
  if (hasPulumi(join(root, "bin"))) return ok([join(root, "bin"), path].join(delimiter));
  const message = `Pulumi is not installed${download ? `, and could not be downloaded: ${reason}` : ""}`;
  return err(new HomeportError({ message, hint: `Install it from ${INSTALL_PAGE}.` }));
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
