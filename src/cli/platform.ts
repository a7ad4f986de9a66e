import type { Command } from "commander";
import type { Problem } from "../core/problem.ts";
import { commandLine } from "./command-line.ts";

/** These reach neither an engine nor Pulumi. */
const PORTABLE = [
  "init",
  "import",
  "check",
  "render",
  "graph",
  "secret list",
  "ci write",
  "ci diff",
  "new contributor",
  "quality",
  "scrape",
  "generate",
  "explain",
];

/** Why a command line cannot work on a system. Driving an engine takes a POSIX shell, signals and Unix sockets. */
export function platformProblem(args: readonly string[], platform = process.platform): Problem | undefined {
  if (platform !== "win32") return undefined;
  const own = args.includes("--") ? args.slice(0, args.indexOf("--")) : args;
  if (own.includes("--help") || own.includes("-h")) return undefined;
  const name = commandName(
    commandLine(() => {}),
    own,
  );
  if (name === undefined || PORTABLE.includes(name)) return undefined;
  return {
    message: `\`homeport ${name}\` does not work on native Windows`,
    hint: "Run it in WSL 2, with Node and the project installed there: https://learn.microsoft.com/windows/wsl/install",
  };
}

/** Nothing for words that name no command, which the parser has its own message for. */
function commandName({ commands }: Command, [word, ...rest]: readonly string[]): string | undefined {
  const command = commands.find((one) => one.name() === word);
  if (!command) return undefined;
  if (command.commands.length === 0) return word;
  const inner = commandName(command, rest);
  return inner && `${word} ${inner}`;
}
