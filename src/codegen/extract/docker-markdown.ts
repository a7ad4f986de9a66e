import { basename } from "node:path";
import { readText } from "../../core/text-file.ts";
import { type CommandFact, flagKey } from "../facts.ts";
import { flagFact } from "./flag.ts";
import { parseHelp } from "./help.ts";

export const GENERATED_MARKER = "<!---MARKER_GEN_START-->";
const ROOT_PAGES = ["docker", "cli"];
const NOT_COMMANDS = ["index", "dockerd"];

/** Reads Docker's reference pages: generated tables where a page has them, else the help text pasted into it. */
export function readDockerMarkdown(files: readonly string[]): Map<string, CommandFact> {
  const facts = new Map<string, CommandFact>();
  for (const file of files) {
    const page = basename(file, ".md");
    const text = readText(file);
    const generated = text.includes(GENERATED_MARKER);
    // Old pages write `swarm join-token` with two underscores.
    const command = ROOT_PAGES.includes(page) ? "" : page.replaceAll("_", " ").replace(/^(swarm \w+) /, "$1-");
    if (NOT_COMMANDS.includes(page) || (!generated && facts.has(command))) continue;
    facts.set(command, generated ? {} : { partial: true });
    for (const [name, fact] of generated ? tableFlags(text) : pastedFlags(text))
      facts.set(flagKey(command, name), fact);
  }
  return facts;
}

function tableFlags(text: string): [string, CommandFact][] {
  return text.split("\n").flatMap((line): [string, CommandFact][] => {
    const [, names = "", type = "", fallback = "", description = ""] = line
      .split(/(?<!\\)\|/)
      .map((cell) => cell.trim());
    const name = /`(--[\w-]+)`/.exec(names)?.[1];
    if (!line.startsWith("|") || !name) return [];
    const unquote = (cell: string): string => cell.replaceAll("`", "").replaceAll("\\|", "|");
    const short = /`-(\w)`/.exec(names)?.[1];
    const flag = { name, short, type: unquote(type) || "bool", default: unquote(fallback) };
    return [[name, flagFact({ ...flag, description: description.replaceAll("\\|", "|") })]];
  });
}

/** Pasted help shows that a flag exists. Its types were edited by hand, and are left to better sources. */
function pastedFlags(text: string): [string, CommandFact][] {
  const help = /```\w*\n([^`]*?Usage:[\s\S]*?)```/.exec(text)?.[1] ?? "";
  return parseHelp(help, "cobra").flags.map(({ name, short }) => [name, { short }]);
}
