import { BUSYBOX } from "../lab/image-recipes.ts";
import type { Case, Verdict } from "./measure.ts";
import { BenchProject } from "./project.ts";

const STACK = `import { defineStack } from "homeport";
export default defineStack("large", (stack) => {
  stack.service("files", (s) => s.image("${BUSYBOX.tag}").init(true).command(["sleep", "1d"]).mount(stack.volume("data"), "/data"));
});
`;
/** Random, so that nothing is gained by compressing it. */
const FILL = 'head -c "$0"000000 /dev/urandom > /data/file; md5sum /data/file';

export function backupCase(lab: () => Promise<Readonly<Record<string, string>>>): Case {
  return {
    title: "memory of backup and restore",
    async run(folder) {
      const project = new BenchProject(folder, { "stacks/large.ts": STACK }, await lab());
      const exec = (...words: string[]) => project.run(["docker", "exec", "large-files-1", "sh", "-c", ...words]);
      await project.homeport("up", "--yes");
      const verdicts: Verdict[] = [];
      for (const size of [200, 2000]) {
        const sum = await exec(FILL, String(size));
        const backup = await project.peakMemory("backup", "--out=backups", "--keep=1");
        const restore = await project.peakMemory(
          "restore",
          (await project.run(["sh", "-c", "ls -d backups/*"])).trim(),
          "--yes",
        );
        if ((await exec("md5sum /data/file")) !== sum) {
          throw new Error("the restored file is not the one that was saved");
        }
        for (const [command, value] of Object.entries({ backup, restore })) {
          verdicts.push({ title: `${command} of ${size} MB`, value, unit: " MB", limit: 300 });
        }
      }
      await project.homeport("destroy", "--delete-data", "--yes");
      return { medians: {}, verdicts };
    },
  };
}
