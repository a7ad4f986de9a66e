import { readText } from "../../core/text-file.ts";
import { type CommandFact, flagKey } from "../facts.ts";
import { flagFact } from "./flag.ts";
import { parseHelp } from "./help.ts";
import { positionalsText } from "./usage.ts";

/** Reads the Markdown pages that Cobra generates, one a command, as glab's are. Other pages are passed over. */
export function readCobraMarkdown(files: readonly string[], program: string): Map<string, CommandFact> {
  const facts = new Map<string, CommandFact>([["", { partial: true }]]);
  for (const file of files) {
    const text = readText(file);
    const title = /^(?:#+ |title: )['"`]*([a-z][\w-]*(?: [a-z][\w-]*)*)['"`]*$/m.exec(text)?.[1]?.split(" ");
    if (title?.[0] !== program) continue;
    const path = title.slice(1);
    const command = path.join(" ");
    const [introduction = ""] = text.split(/^#+ (?:Examples|Options|Aliases)/m);
    const blocks = [...introduction.matchAll(/^```\w*\n(.*)\n```/gm)].map(([, line = ""]) => line);
    // A group's page may show one of its subcommands here.
    const usage = blocks.findLast(
      (line) => line.startsWith(title.join(" ")) && /^($| [^a-z])/.test(line.slice(title.join(" ").length)),
    );
    facts.set(command, { usage: usage && command ? positionalsText(usage, path) : undefined });

    for (const [, options = ""] of text.matchAll(/^#+ Options.*\n+```\w*\n([\s\S]*?)\n```$/gm)) {
      for (const flag of parseHelp(options, "cobra").flags) facts.set(flagKey(command, flag.name), flagFact(flag));
    }
  }
  return facts;
}
