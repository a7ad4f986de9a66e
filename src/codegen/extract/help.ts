import type { Syntax } from "../../command/table.ts";
import type { FlagText } from "./flag.ts";
import { parseFlagLine } from "./help-flag.ts";

export interface Help {
  /** The first usage line, program and all. */
  readonly usage?: string;
  readonly flags: readonly FlagText[];
  /** Each with its one-line description. */
  readonly subcommands: ReadonlyMap<string, string>;
}

interface HelpLine {
  /** The heading that it stands under. */
  readonly section: string;
  readonly indent: number;
  readonly head: string;
  /** The lines that continue it. */
  readonly more: string[];
}

const COMMANDS_HEADING = /\b(sub)?commands?\b( are)?:?$/i;
const PROSE_HEADING = /^(examples?|description|usage|aliases|learn more|environment variables)\b/i;
const COMMAND_ENTRY = /^([a-z][\w-]*):?(?:\s+(.*))?$/;

/** Reads what a program prints for `--help`, in the layouts of Cobra, argparse, docopt, Vagrant and Packer. */
export function parseHelp(text: string, syntax: Syntax): Help {
  const entries = entriesOf(text);
  const flags = entries.flatMap(({ section, head, more }) =>
    PROSE_HEADING.test(section) ? [] : (parseFlagLine(head, more, syntax) ?? []),
  );
  return { usage: usageOf(text, entries), flags, subcommands: new Map(entries.flatMap(subcommandsIn)) };
}

/** Reads a bare list of commands, as `vagrant list-commands` prints it. */
export function parseCommandList(text: string): Map<string, string> {
  return new Map(
    [...text.matchAll(/^([a-z][\w-]*)(?: {2,}(.*))?$/gm)].map(([, name = "", description = ""]) => [name, description]),
  );
}

function entriesOf(text: string): HelpLine[] {
  const entries: HelpLine[] = [];
  let section = "";
  let open: HelpLine | undefined;
  for (const line of text.replaceAll("\t", "    ").split("\n")) {
    const indent = line.search(/\S/);
    const head = line.trim();
    if (indent === 0) {
      // Vagrant has flags right under its usage line, with no heading.
      section = /^usage:\s*\S/i.test(head) && !head.startsWith("usage") ? "" : head;
      open = undefined;
    } else if (indent > 0 && open && continues(open, indent, head)) open.more.push(line);
    else if (indent > 0) {
      open = { section, indent, head, more: [] };
      entries.push(open);
    }
  }
  return entries;
}

/** A flag with no short form is indented by four more than one that has, and still starts an entry. */
function continues(open: HelpLine, indent: number, head: string): boolean {
  return indent > open.indent + (head.startsWith("-") ? 5 : 0);
}

function subcommandsIn({ section, head, more }: HelpLine): [string, string][] {
  // argparse lists the choices in braces, and then describes them.
  if (/^\{[\w,-]+\}$/.test(head) && (more.length > 0 || COMMANDS_HEADING.test(section))) {
    const described = more.map((line) => COMMAND_ENTRY.exec(line.trim()));
    return head
      .slice(1, -1)
      .split(",")
      .map((name) => [name, described.find((match) => match?.[1] === name)?.[2] ?? ""]);
  }
  const [, name, description = ""] = (COMMANDS_HEADING.test(section) && COMMAND_ENTRY.exec(head)) || [];
  return name ? [[name, description]] : [];
}

function usageOf(text: string, entries: readonly HelpLine[]): string | undefined {
  const wrapped = /^usage: (.*(?:\n {7,}\S.*)*)/m.exec(text)?.[1]?.replace(/\s+/g, " ");
  if (wrapped === undefined) {
    const [, inline, , below] = /^ *usage(?::[ \t]*(\S.*)|:?[ \t]*\n+( *)(\S.*(?:\n\2 +\S.*)*))/im.exec(text) ?? [];
    return inline ?? below?.replace(/\s+/g, " ");
  }
  // argparse writes a bare `...` for "all the rest", and gives its name further down.
  const rest = entries.findLast(({ section }) => section.startsWith("positional"))?.head.split(/\s/)[0] ?? "arg";
  return wrapped.replace(/ \.\.\.$/, rest.startsWith("{") ? "" : ` [${rest}...]`);
}
