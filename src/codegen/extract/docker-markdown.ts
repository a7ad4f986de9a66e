import { basename } from "node:path";
import { readText } from "../../core/text-file.ts";
import { type CommandFact, flagKey } from "../facts.ts";
import { flagFact } from "./flag.ts";
import { parseHelp } from "./help.ts";
import { positionalsText } from "./usage.ts";

export const GENERATED_MARKER = "<!---MARKER_GEN_START-->";
const NOT_COMMANDS = ["index", "dockerd"];

/**
 * Reads the reference pages of Docker or one of its plugins: generated tables where a page has them, else the help text
 * pasted into it. A page is named after its command, which for a plugin starts with the plugin's name.
 */
export function readDockerMarkdown(files: readonly string[], program: string): Map<string, CommandFact> {
  const facts = new Map<string, CommandFact>();
  for (const file of files) {
    const page = basename(file, ".md");
    const text = readText(file);
    const [before = "", table] = text.split(/<!---MARKER_GEN_(?:START|END)-->/);
    // Old pages write `swarm join-token` with two underscores.
    const words = page.replace(/^(swarm_[a-z]+)_/, "$1-").split("_");
    const path = words[0] === program || page === "cli" ? words.slice(1) : words;
    const command = path.join(" ");
    if (NOT_COMMANDS.includes(page) || (table === undefined && facts.has(command))) continue;

    const usage = /^```\w*\n(docker .*)/m.exec(before)?.[1];
    facts.set(
      command,
      table === undefined ? { partial: true } : { usage: usage && command ? positionalsText(usage, path) : undefined },
    );
    for (const [name, fact] of table === undefined ? pastedFlags(text, command) : tableFlags(table)) {
      facts.set(flagKey(command, name), fact);
    }
  }
  return facts;
}

/** A row is name, type, default and description, or in early pages the name with its type, and description. */
function tableFlags(text: string): [string, CommandFact][] {
  return text.split("\n").flatMap((line): [string, CommandFact][] => {
    const [names = "", ...cells] = line
      .split(/(?<!\\)\|/)
      .slice(1, -1)
      .map((cell) => cell.trim().replaceAll("\\|", "|"));
    const [, name, inlineType] = /`(--[\w-]+)(?: (\S+))?`/.exec(names) ?? [];
    if (!line.startsWith("|") || !name) return [];
    const [type, fallback] = cells.slice(0, -1).map((cell) => cell.replaceAll("`", ""));
    const short = /`-(\w)`/.exec(names)?.[1];
    return [
      [
        name,
        flagFact({ name, short, type: type || inlineType || "bool", default: fallback, description: cells.at(-1) }),
      ],
    ];
  });
}

/** Pasted help shows that a flag exists. Its types were edited by hand, and are left to better sources. */
function pastedFlags(text: string, command: string): [string, CommandFact][] {
  // A page may also show another command's help, as an example.
  const isOwn = (block: string): boolean => /Usage:\s+docker((?: [a-z][\w-]*)*)/.exec(block)?.[1]?.trim() === command;
  const help = text.split("```").find(isOwn) ?? "";
  return parseHelp(help, "cobra").flags.flatMap(({ name, short }) =>
    /^--[\w-]+$/.test(name) ? [[name, { short }]] : [],
  );
}
