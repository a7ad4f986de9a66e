import type { Syntax } from "../../command/table.ts";
import type { FlagText } from "./flag.ts";

export interface Help {
  readonly flags: readonly FlagText[];
}

const FLAG_LINE = /^\s+(?:-(\w), +)?(--[a-zA-Z0-9][\w-]*)/;

/** Reads what a program prints for `--help`. */
export function parseHelp(text: string, _syntax: Syntax): Help {
  const flags = text.split("\n").flatMap((line) => {
    const [, short, name] = FLAG_LINE.exec(line) ?? [];
    return name && line.search(/\S/) <= 8 ? [{ name, short }] : [];
  });
  return { flags };
}
