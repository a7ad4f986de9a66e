import { renderPlan } from "../../stack/render/render.ts";
import { selectStack } from "../each-stack.ts";
import { writeFolder } from "../write-folder.ts";

export async function run(stack: string | undefined, { out }: { out: string }): Promise<undefined> {
  writeFolder(out, renderPlan(await (await selectStack(stack)).plan({ keepVariables: true })));
}
