import type { Descriptor } from "../config.ts";
import { readCobraMarkdown } from "../extract/cobra-markdown.ts";
import { readCobraYaml } from "../extract/cobra-yaml.ts";
import type { Snapshot } from "../facts.ts";
import { filesIn, versionFolders } from "./folder.ts";
import type { Source } from "./source.ts";

/** The source for a program that a user describes. Its folder has one subfolder a version, with Cobra's YAML or Markdown. */
export function describedSource(name: string, descriptor: Descriptor): Source {
  const {
    program = name,
    title = name,
    syntax = "cobra",
    versionArguments = ["--version"],
    link,
    env,
    listArguments,
    skip,
  } = descriptor;
  const invocation = [program].flat();
  return {
    subject: {
      kind: "program",
      name,
      title,
      link,
      invocations: [invocation],
      versionArguments,
      syntax,
      env,
      listArguments,
      skip,
    },
    read: (folder) =>
      versionFolders(folder).map(({ version, path }): Snapshot => {
        const pages = filesIn(path, ".yaml");
        if (pages.length > 0) return { version, coverage: "full", facts: readCobraYaml(pages, invocation.length) };
        return { version, coverage: "visible", facts: readCobraMarkdown(filesIn(path, ".md"), name) };
      }),
  };
}
