import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { HomeportError, UsageError } from "../core/problem.ts";
import type { Project } from "./project.ts";
import { pulumiHome } from "./pulumi-cli/home.ts";

/** The stack of a command that names none: that of PULUMI_STACK, the selected one, or the only one. */
export function defaultStack(project: Project): string {
  if (process.env.PULUMI_STACK) return shortName(process.env.PULUMI_STACK);
  const stacks = project.stacks();
  const selected = shortName(selectedStack(project) ?? "");
  const stack = stacks.find((name) => name === selected) ?? (stacks.length === 1 ? stacks[0] : undefined);
  if (stack !== undefined) return stack;
  if (stacks.length === 0) {
    throw new HomeportError({
      message: "this project has no stack",
      hint: "Write one in stacks/NAME.ts, or pass a file's path.",
    });
  }
  throw new UsageError({
    message: "there are several stacks, and none is selected",
    hint: `Name one: ${stacks.join(", ")}.`,
  });
}

/** Of `organization/project/stack`. */
export function shortName(stack: string): string {
  return stack.slice(stack.lastIndexOf("/") + 1);
}

/** What `pulumi stack select` last chose. Reading its file spares `check` from needing Pulumi. */
function selectedStack({ file, name }: Project): string | undefined {
  const hash = createHash("sha1").update(file).digest("hex");
  try {
    return JSON.parse(readFileSync(join(pulumiHome(), "workspaces", `${name}-${hash}-workspace.json`), "utf8")).stack;
  } catch {
    return undefined;
  }
}
