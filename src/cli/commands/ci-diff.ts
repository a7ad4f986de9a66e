import { existsSync, mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join, relative } from "node:path";
import { execute } from "../../command/execute.ts";
import { MINUTE } from "../../core/duration.ts";
import { writeText } from "../../core/text-file.ts";
import { ciVariable } from "../../operations/ci/environment.ts";
import type { SelectedStack } from "../../project/selected-stack.ts";
import { renderPlan } from "../../stack/render/render.ts";
import { selectStack } from "../each-stack.ts";
import { print } from "../terminal.ts";

/** Compares what `render` gives now and at another commit. It needs no secret, no state and no engine. */
export async function run(argument: string | undefined, options: { base?: string }): Promise<undefined> {
  const stack = await selectStack(argument);
  const { folder } = stack;
  const base =
    options.base ?? ciVariable("CI_MERGE_REQUEST_DIFF_BASE_SHA", "Name the commit to compare with: --base main.");
  // Inside the project, so that the old stack finds its packages.
  const scratch = mkdtempSync(join(folder, ".homeport-diff-"));
  try {
    const old = join(scratch, "checkout");
    await checkOut(base, folder, old);
    await renderInto(join(scratch, "before"), await stackIn(old, stack));
    await renderInto(join(scratch, "after"), stack);
    const diff = await execute(["git", "diff", "--no-index", "--no-prefix", "--no-color", "before", "after"], {
      cwd: scratch,
    });
    if (diff.ok) print("No changes.");
    else if (diff.error.kind === "exit" && diff.error.exitCode === 1) print(diff.error.stdout.trimEnd());
    else throw diff.error;
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

async function checkOut(commit: string, cwd: string, destination: string): Promise<void> {
  const archive = () => execute(["git", "archive", `--output=${destination}.tar`, "--end-of-options", commit], { cwd });
  if (!(await archive()).ok) {
    // A pipeline's clone is shallow.
    await execute(["git", "fetch", "--depth=1", "--end-of-options", "origin", commit], { cwd, timeout: 10 * MINUTE });
    (await archive()).unwrap();
  }
  mkdirSync(destination);
  (await execute(["tar", "-xf", `${destination}.tar`, "-C", destination])).unwrap();
}

/** The same stack in another checkout, with the config that it has there. Nothing, if that has no file for it. */
async function stackIn(
  checkout: string,
  { name, file, folder, fileToConfigure }: SelectedStack,
): Promise<SelectedStack | undefined> {
  const sameFile = join(checkout, relative(folder, file));
  if (fileToConfigure) return existsSync(sameFile) ? selectStack(sameFile, checkout) : undefined;
  const stack = await selectStack(name, checkout);
  return stack.folder === checkout && existsSync(stack.project.stackPath(name, stack.config)) ? stack : undefined;
}

async function renderInto(destination: string, stack: SelectedStack | undefined): Promise<void> {
  mkdirSync(destination);
  if (!stack) return;
  const { folder } = stack;
  const plan = await stack.plan({ keepVariables: true });
  const resources = Object.entries(plan.resources).map(
    ([key, { settings }]) => `${key} ${JSON.stringify(settings, null, 2)}\n`,
  );
  const files = [...renderPlan(plan), ["resources.txt", { text: resources.join("") }] as const];
  for (const [path, { text }] of files) if (text) writeText(join(destination, path), text.replaceAll(folder, "."));
}
