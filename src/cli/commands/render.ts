import { SelectedStack } from "../../project/selected-stack.ts";
import { renderPlan } from "../../stack/render/render.ts";
import { writeFolder } from "../write-folder.ts";

export async function run(stack: string | undefined, { out }: { out: string }): Promise<undefined> {
  writeFolder(out, renderPlan(await SelectedStack.resolve(stack).plan({ keepVariables: true })));
}
