import { resolve } from "node:path";
import { writeText } from "../../core/text-file.ts";
import { selectStack } from "../each-stack.ts";
import { drawingOf } from "../graph/drawing.ts";
import { toMermaid } from "../graph/mermaid.ts";

interface Options {
  readonly out?: string;
  readonly format?: "mermaid" | "svg";
}

export async function run(
  stack: string | undefined,
  { out, format = /\.svg$/i.test(out ?? "") ? "svg" : "mermaid" }: Options,
): Promise<undefined> {
  const drawing = drawingOf(await (await selectStack(stack)).plan());
  const text = format === "svg" ? (await import("../graph/svg.ts")).toSvg(drawing) : toMermaid(drawing);
  if (out) writeText(resolve(out), text);
  else process.stdout.write(text);
}
