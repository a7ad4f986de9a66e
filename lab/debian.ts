import { existsSync, mkdirSync, readdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { digest, once } from "../src/core/data.ts";
import { HomeportError } from "../src/core/problem.ts";
import { draftFolder, run } from "./cache.ts";

export type Suite = "bookworm" | "trixie" | "sid";

/** The lab makes network namespaces and unpacks Debian's packages. */
export function canRunLab(): boolean {
  return process.getuid?.() === 0 && existsSync("/etc/debian_version");
}

const mirror = once(async () => {
  const targets = await run(["apt-get", "indextargets", "--no-release-info", "--format", "$(REPO_URI)"]);
  const found = targets.split("\n").find((uri) => /\/debian\/?$/.test(uri));
  if (found) return found;
  throw new HomeportError({ message: "apt has no Debian mirror", hint: "Add one to /etc/apt/sources.list." });
});

const indexes = new Map<Suite, Promise<string[]>>();

/** An apt command line with lists of its own and nothing installed, so the system's packages are never touched. */
function privateApt(suite: Suite): Promise<string[]> {
  const update = async (): Promise<string[]> => {
    const home = draftFolder(`apt-${suite}`);
    mkdirSync(join(home, "lists/partial"), { recursive: true });
    const keyring = "/usr/share/keyrings/debian-archive-keyring.gpg";
    writeFileSync(join(home, "sources.list"), `deb [signed-by=${keyring}] ${await mirror()} ${suite} main\n`);
    writeFileSync(join(home, "status"), "");
    const settings = {
      "Dir::Etc::sourcelist": join(home, "sources.list"),
      "Dir::Etc::sourceparts": "-",
      "Dir::State::lists": join(home, "lists"),
      "Dir::State::status": join(home, "status"),
      "Dir::Cache": home,
      "Acquire::Retries": "3",
      "APT::Sandbox::User": "root",
      "Debug::NoLocking": "true",
    };
    const apt = ["apt-get", "--quiet", "--yes", ...Object.entries(settings).map(([key, value]) => `-o${key}=${value}`)];
    await run([...apt, "update", "--error-on=any"]);
    return apt;
  };
  const apt = indexes.get(suite) ?? update();
  indexes.set(suite, apt);
  return apt;
}

/** Unpacks packages into `root` without running their scripts: the named ones alone, or with all that they need. */
export async function unpackDebs(
  root: string,
  suite: Suite,
  packages: readonly string[],
  { dependencies = false } = {},
): Promise<void> {
  const apt = await privateApt(suite);
  const archives = draftFolder(`debs-${digest([root, suite, packages])}`);
  mkdirSync(join(archives, "partial"));
  const install = ["install", "--download-only", "--no-install-recommends", `-oDir::Cache::archives=${archives}`];
  await run([...apt, ...(dependencies ? install : ["download"]), ...packages], { cwd: archives });
  const script = 'dpkg-deb --fsys-tarfile "$1" | tar -x --keep-directory-symlink -C "$2"';
  for (const deb of readdirSync(archives).filter((name) => name.endsWith(".deb"))) {
    await run(["bash", "-o", "pipefail", "-c", script, "unpack", join(archives, deb), root]);
  }
  rmSync(archives, { recursive: true });
}

/** Makes /bin and its kin links into /usr, as they are on a Debian system. Packages name files by either path. */
export function mergeUsr(root: string): void {
  for (const name of ["bin", "sbin", "lib", "lib64"]) {
    mkdirSync(join(root, "usr", name), { recursive: true });
    symlinkSync(`usr/${name}`, join(root, name));
  }
}
