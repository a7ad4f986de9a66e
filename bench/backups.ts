import { randomFillSync } from "node:crypto";
import { cpSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { BUSYBOX } from "../lab/image-recipes.ts";
import { standalonePackage } from "../lab/programs.ts";
import type { Case, Contender, Verdict } from "./measure.ts";
import { race, ratio } from "./measure.ts";
import { BenchProject } from "./project.ts";

type Lab = () => Promise<Readonly<Record<string, string>>>;

const stackWith = (repository: string): string => `import { backups, defineStack } from "homeport";
export default defineStack("large", (stack) => {
  stack.add(backups({ repository: ${JSON.stringify(repository)}, schedule: "0 0 1 1 *" }));
  stack.service("files", (s) => s.image("${BUSYBOX.tag}").init(true).command(["sleep", "1d"]).mount(stack.volume("data"), "/data"));
});
`;
/** Random, so that nothing is gained by compressing it. */
const FILL = 'head -c "$0"000000 /dev/urandom > /data/file; md5sum /data/file';
/** A service that nothing writes to is never paused for the repository. */
const KEEP_WRITING = "touch /writing; while [ -e /writing ]; do date > /data/clock; sleep 0.5; done";

const RANDOM_FILES = 8;
const RANDOM_FILE_SIZE = 100e6;
const ENTRIES = 15_656;

const ROUNDS = { rounds: 3, warmUp: false };

class LargeStack extends BenchProject {
  readonly repository = join(this.folder, "repository");

  static async deploy(folder: string, lab: Lab): Promise<LargeStack> {
    const stack = new LargeStack(folder, { "stacks/large.ts": stackWith(join(folder, "repository")) }, await lab());
    await stack.homeport("up", "--yes");
    cpSync(stack.repository, `${stack.repository}-empty`, { recursive: true });
    return stack;
  }

  exec(...words: string[]): Promise<string> {
    return this.run(["docker", "exec", "large-files-1", "sh", "-c", ...words]);
  }

  /** Bare restic gets the same key, which takes as long to open. */
  async emptyRepository(path = this.repository): Promise<void> {
    rmSync(path, { recursive: true, force: true });
    cpSync(`${this.repository}-empty`, path, { recursive: true });
    await this.run(["sync"]);
  }

  /** The seconds for which a command kept the service paused, by the engine's events. */
  async frozenBy(...args: string[]): Promise<number> {
    const since = new Date().toISOString();
    await this.homeport(...args);
    const filters = ["container=large-files-1", "event=pause", "event=unpause"].map((filter) => `--filter=${filter}`);
    const window = [`--since=${since}`, `--until=${new Date().toISOString()}`];
    const [paused, resumed] = (
      await this.run(["docker", "events", ...window, ...filters, "--format={{.TimeNano}}"])
    ).split("\n");
    return paused && resumed ? (Number(resumed) - Number(paused)) / 1e9 : Number.NaN;
  }
}

export function backupCases(lab: Lab): Case[] {
  return [
    { title: "time of a backup of 1.1 GB", run: (folder) => timeBackups(folder, lab) },
    { title: "memory of backup and restore", run: (folder) => measureMemory(folder, lab) },
  ];
}

/** Random files, and as much of this project's `node_modules` as makes up the number of entries. */
function fillVolume(volume: string): void {
  for (let file = 0; file < RANDOM_FILES; file++) {
    writeFileSync(join(volume, `random-${file}`), randomFillSync(Buffer.alloc(RANDOM_FILE_SIZE)));
  }
  let entries = 0;
  for (let copy = 0; entries < ENTRIES; copy++) {
    cpSync("node_modules", join(volume, `modules-${copy}`), {
      recursive: true,
      verbatimSymlinks: true,
      filter: () => entries++ < ENTRIES,
    });
  }
}

async function timeBackups(folder: string, lab: Lab): ReturnType<Case["run"]> {
  const stack = await LargeStack.deploy(folder, lab);
  const volume = (await stack.run(["docker", "volume", "inspect", "--format={{.Mountpoint}}", "large_data"])).trim();
  fillVolume(volume);
  const theirs = join(folder, "bare");
  const restic = [
    join(await standalonePackage("restic", "trixie"), "usr/bin/restic"),
    `--repo=${theirs}`,
    `--cache-dir=${folder}/cache`,
  ];
  const RESTIC_PASSWORD = (await stack.homeport("secret", "show", "backups-password")).trim();
  const bare = (): Promise<string> => stack.run([...restic, "backup", "--quiet", volume], { RESTIC_PASSWORD });
  const ours = (): Promise<string> => stack.homeport("backup");
  const tar = join(folder, "files.tar");
  const contenders: Contender[] = [
    { title: "first backup", prepare: () => stack.emptyRepository(), run: ours },
    { title: "second backup", run: ours },
    { title: "restic's first", prepare: () => stack.emptyRepository(theirs), run: bare },
    { title: "restic's second", run: bare },
    {
      title: "tar",
      prepare: () => rmSync(tar, { force: true }),
      run: () => stack.run(["tar", "-cf", tar, "-C", volume, "."]),
    },
  ];
  const medians = { ...(await race(contenders, ROUNDS)) };
  rmSync(tar);

  await stack.run(["docker", "exec", "--detach", "large-files-1", "sh", "-c", KEEP_WRITING]);
  await stack.emptyRepository();
  const frozen = { first: await stack.frozenBy("backup"), second: await stack.frozenBy("backup") };
  await stack.run(["sync"]);
  medians["frozen with --out"] = await stack.frozenBy("backup", "--out=backups");
  await stack.homeport("destroy", "--delete-data", "--yes");
  const verdicts: Verdict[] = [
    ratio(medians, "first backup", "restic's first", 1.6, 1.2),
    ratio(medians, "second backup", "restic's second", 2, 1.5),
    ...Object.entries(frozen).map(
      ([which, value]) => ({ title: `frozen, ${which} backup`, value, unit: "s", limit: 1.5, aim: 1 }) as const,
    ),
    ratio(medians, "frozen with --out", "tar", 1.5, 1.1),
  ];
  return { medians, verdicts };
}

async function measureMemory(folder: string, lab: Lab): ReturnType<Case["run"]> {
  const stack = await LargeStack.deploy(folder, lab);
  const verdicts: Verdict[] = [];
  for (const size of [200, 2000]) {
    const sum = await stack.exec(FILL, String(size));
    const measure = async (title: string, ...args: string[]): Promise<void> => {
      verdicts.push({
        title: `${title} of ${size} MB`,
        value: await stack.peakMemory(...args),
        unit: " MB",
        limit: 300,
      });
      if ((await stack.exec("md5sum /data/file")) !== sum) throw new Error("the file is not the one that was saved");
    };
    await measure("backup", "backup");
    await measure("restore", "restore", "latest", "--yes");
    await measure("backup --out", "backup", "--out=backups", "--keep=1");
    await measure(
      "restore from a folder",
      "restore",
      join("backups", ...readdirSync(join(folder, "backups"))),
      "--yes",
    );
  }
  await stack.homeport("destroy", "--delete-data", "--yes");
  return { medians: {}, verdicts };
}
