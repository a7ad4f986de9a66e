import { existsSync, renameSync, rmSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { execute } from "../src/command/execute.ts";
import { HomeportError } from "../src/core/problem.ts";
import { draftFolder, run } from "./cache.ts";

/** Takes one program out of a conda-forge package. It must be statically linked, since it leaves the package's libraries behind. */
export async function programFromCondaForge(spec: string, program: string, destination: string): Promise<void> {
  if (!(await execute(["micromamba", "--version"])).ok) {
    throw new HomeportError({
      message: `the lab takes ${program} from conda-forge, and micromamba is not installed`,
      hint: "Install it from https://mamba.readthedocs.io/ and run this again.",
    });
  }
  const scratch = draftFolder(`conda-${program}`);
  const prefix = join(scratch, "environment");
  const channel = ["--override-channels", "--channel", "conda-forge"];
  // micromamba keeps records in the home folder, so it gets one of its own, but still reads the user's choice of mirror.
  const settings = process.env.CONDARC ?? join(homedir(), ".condarc");
  const mirror = existsSync(settings) ? { CONDARC: settings } : {};
  await run(["micromamba", "create", "--yes", "--quiet", "--no-deps", "--prefix", prefix, ...channel, spec], {
    env: { HOME: scratch, MAMBA_ROOT_PREFIX: join(scratch, "root"), ...mirror },
  });
  renameSync(join(prefix, "bin", program), destination);
  rmSync(scratch, { recursive: true });
}
