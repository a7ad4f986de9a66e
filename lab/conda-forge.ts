import { existsSync, renameSync, rmSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { execute } from "../src/command/execute.ts";
import { HomeportError } from "../src/core/problem.ts";
import { draftFolder, run } from "./cache.ts";

const PREFIX = "/opt/conda";

/** Takes one program out of a conda-forge package. It must be statically linked, since it leaves the package's libraries behind. */
export async function programFromCondaForge(spec: string, program: string, destination: string): Promise<void> {
  const scratch = draftFolder(`conda-${program}`);
  const prefix = join(scratch, "environment");
  await install(prefix, [spec], ["--no-deps"]);
  renameSync(join(prefix, "bin", program), destination);
  rmSync(scratch, { recursive: true });
}

/** Installs packages with all that they need in `/opt/conda` of an image's file system. */
export async function installFromCondaForge(root: string, specs: readonly string[]): Promise<void> {
  const prefix = join(root, PREFIX);
  await install(prefix, specs, ["--relocate-prefix", PREFIX]);
  for (const unused of ["include", "conda-meta", "share/doc", "share/man"]) {
    rmSync(join(prefix, unused), { recursive: true, force: true });
  }
}

async function install(prefix: string, specs: readonly string[], flags: readonly string[]): Promise<void> {
  if (!(await execute(["micromamba", "--version"])).ok) {
    throw new HomeportError({
      message: `the lab takes ${specs.join(", ")} from conda-forge, and micromamba is not installed`,
      hint: "Install it from https://mamba.readthedocs.io/ and run this again.",
    });
  }
  const channel = ["--override-channels", "--channel", "conda-forge"];
  // micromamba keeps records in the home folder, so it gets one of its own, but still reads the user's choice of mirror.
  const home = draftFolder("conda-home");
  const settings = process.env.CONDARC ?? join(homedir(), ".condarc");
  const mirror = existsSync(settings) ? { CONDARC: settings } : {};
  await run(["micromamba", "create", "--yes", "--quiet", ...flags, "--prefix", prefix, ...channel, ...specs], {
    env: { HOME: home, MAMBA_ROOT_PREFIX: join(home, "root"), ...mirror },
  });
  rmSync(home, { recursive: true });
}
