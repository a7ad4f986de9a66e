import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { digest, isRecord } from "../../core/data.ts";
import { packageFolder } from "../../core/package-folder.ts";
import { readText } from "../../core/text-file.ts";
import { readYaml } from "../../core/yaml-read.ts";
import type { Project } from "../../project/project.ts";

const ENTRY_POINT = /^\s*export\s*\{\s*default\s*\}\s*from\s*(["'])homeport\/program\1;?\s*$/;
const COMMENT_LINES = /^\s*\/\/.*$/gm;
const RUNTIME = { name: "nodejs", options: { typescript: false } };

/** Whether Pulumi would run this very homeport's program and nothing else, with the same environment and config as we see. */
export function runsStandardProgram(project: Project, stack: string): boolean {
  const { folder } = project;
  const settings = readYaml(project.file);
  if (!isRecord(settings) || project.settings(stack).hasEnvironment) return false;
  try {
    const entryPoint = readText(join(folder, String(settings.main))).replace(COMMENT_LINES, "");
    const installed = dirname(createRequire(join(folder, "/")).resolve("homeport/package.json"));
    return (
      ENTRY_POINT.test(entryPoint) && digest(settings.runtime) === digest(RUNTIME) && installed === packageFolder()
    );
  } catch {
    return false;
  }
}
