import { existsSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { displayPath, formatProblem, HomeportError } from "../../core/problem.ts";
import { readText, writeText } from "../../core/text-file.ts";
import { PipelineBuilder } from "../../documents/gitlab-ci/builder.ts";
import { deployPipeline, renderPipeline } from "../../documents/gitlab-ci/index.ts";
import { importModule } from "../../stack/define/load.ts";
import { selectStack } from "../each-stack.ts";
import { note, print, warn } from "../terminal.ts";

const HEADER = "# Written by `homeport ci`. Edits are lost when it runs again.\n";

interface Options {
  readonly from?: string;
  readonly out?: string;
  readonly gitlab?: string;
}

export async function run(stack: string | undefined, { from, out, gitlab }: Options): Promise<undefined> {
  const [builder, folder] =
    from === undefined ? await standardPipeline(stack) : [await ownPipeline(resolve(from)), process.cwd()];
  const { document, warnings } = builder.build({ version: gitlab }).unwrap();
  for (const warning of warnings) warn(formatProblem(warning));

  const file = out === undefined ? join(folder, ".gitlab-ci.yml") : resolve(out);
  if (existsSync(file) && !readText(file).startsWith(HEADER)) {
    throw new HomeportError({
      message: "homeport did not write this file, and will not replace it",
      place: { file },
      hint: "Write another with --out deploy.gitlab-ci.yml, and include that in this one.",
    });
  }
  writeText(file, HEADER + renderPipeline(document));
  if (".engine" in document) {
    note(
      "Its jobs need PULUMI_BACKEND_URL, PULUMI_CONFIG_PASSPHRASE and HOMEPORT_GITLAB_TOKEN as protected CI variables, and a way to the engine, such as HOMEPORT_HOST.",
    );
  }
  print(displayPath(file));
}

async function standardPipeline(argument: string | undefined): Promise<[PipelineBuilder, string]> {
  const { name, file, folder, fileToConfigure } = await selectStack(argument);
  return [deployPipeline({ stack: fileToConfigure ? relative(folder, file) : name }), folder];
}

async function ownPipeline(file: string): Promise<PipelineBuilder> {
  const { default: builder } = await importModule(file);
  if (builder instanceof PipelineBuilder) return builder;
  throw new HomeportError({
    message: "this file does not export a pipeline",
    place: { file },
    hint: 'End it with: export default deployPipeline({ stack: "name" });',
  });
}
