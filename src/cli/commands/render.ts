import { renderPlan } from "../../stack/render.ts";
import { Target } from "../target.ts";
import { writeFolder } from "../write-folder.ts";

export async function run(stack: string | undefined, { out }: { out: string }): Promise<undefined> {
  writeFolder(out, renderPlan(await Target.resolve(stack).plan({ keepVariables: true })));
}
