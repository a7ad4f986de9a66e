import { existsSync, realpathSync, statSync } from "node:fs";
import { join } from "node:path";
import { digest } from "../../core/data.ts";
import { HomeportError } from "../../core/problem.ts";
import { writeText } from "../../core/text-file.ts";
import { compareVersions, parseVersion } from "../../core/version.ts";
import { cacheFolder, INSTALL_PAGE, pulumiProgram } from "./install.ts";
import { runPulumi } from "./run.ts";

/** The first that lets a refresh put drift into a diff. */
const OLDEST_PULUMI = "3.216.0";

/** Asks the Pulumi on a PATH for its version, and refuses one that is too old. A development build has none. */
export async function checkPulumiVersion(PATH: string): Promise<string | undefined> {
  const env = { PATH, PULUMI_SKIP_UPDATE_CHECK: "true" };
  const version = parseVersion((await runPulumi(["version"], { env })).stdout);
  if (version === undefined || compareVersions(version, OLDEST_PULUMI) >= 0) return version;
  throw new HomeportError({
    message: `Pulumi ${version}, at ${pulumiProgram(PATH)}, is too old to show drift`,
    hint: `Install ${OLDEST_PULUMI} or later from ${INSTALL_PAGE}.`,
  });
}

/**
 * The same check, with one start of Pulumi for each program file. A refusal is not remembered, because a version manager's
 * shim stays the same when Pulumi is upgraded.
 */
export async function assertPulumiIsRecent(PATH: string): Promise<void> {
  const program = realpathSync(pulumiProgram(PATH));
  const { mtimeMs, size } = statSync(program);
  const record = join(cacheFolder(), "pulumi-checked", digest([program, mtimeMs, size, OLDEST_PULUMI]));
  if (existsSync(record)) return;
  await checkPulumiVersion(PATH);
  try {
    writeText(record, `${program}\n`);
  } catch {
    // A cache that cannot be written only costs time.
  }
}
