import { stripVTControlCharacters } from "node:util";
import { Binding } from "../../command/binding.ts";
import { HomeportError } from "../../core/problem.ts";
import { flagFact } from "../extract/flag.ts";
import { type Help, parseCommandList, parseHelp } from "../extract/help.ts";
import { positionalsText } from "../extract/usage.ts";
import { type CommandFact, flagKey, type ProgramSubject, type Snapshot } from "../facts.ts";

const DEEPEST = 6;
const AT_ONCE = 4;
/** Help in English, uncoloured, and not wrapped to the user's terminal. */
const PLAIN = { LC_ALL: "C.UTF-8", LANGUAGE: "en", NO_COLOR: "1", COLUMNS: "400", PAGER: "cat" };

export interface Scraped {
  readonly snapshot: Snapshot<CommandFact>;
  /** The program's own words, by key. They never go into a catalog. */
  readonly descriptions: ReadonlyMap<string, string>;
}

export interface InstalledOptions {
  readonly program?: readonly string[];
  /** For a program that does not print one. */
  readonly version?: string;
}

interface Page {
  readonly path: readonly string[];
  readonly description: string;
  /** The help of the commands above it, which a program may print in place of an error. */
  readonly above: readonly string[];
}

/** Learns a program's commands and flags by running it with `--help`, and then each of its commands. */
export async function scrapeInstalled(subject: ProgramSubject, options: InstalledOptions = {}): Promise<Scraped> {
  const binding = new Binding(
    { ...subject, versions: [], commands: {} },
    { ...options, env: PLAIN, onWarning: () => {} },
  );
  if (options.version === undefined) (await binding.detect()).unwrap();
  const version = await binding.version();
  const syntax = await binding.syntax();
  if (version === undefined) {
    throw new HomeportError({ message: `${subject.name} prints no version`, hint: "Give it with --as VERSION." });
  }

  const facts = new Map<string, CommandFact>();
  const descriptions = new Map<string, string>();
  const record = ({ path, description }: Page, help: Help | undefined): void => {
    const command = path.join(" ");
    const usage =
      help?.usage && (path.length > 0 || help.subcommands.size === 0) ? positionalsText(help.usage, path) : undefined;
    facts.set(command, {
      usage,
      partial: help ? undefined : true,
      deprecated: /^\W*deprecated/i.test(description) || undefined,
    });
    descriptions.set(command, description);
    for (const flag of help?.flags ?? []) {
      const isGlobal = command !== "" && descriptions.get(flag.name) === flag.description;
      facts.set(flagKey(command, flag.name), { ...flagFact(flag), inherited: isGlobal || undefined });
      descriptions.set(flagKey(command, flag.name), flag.description ?? "");
    }
  };

  const visit = async (page: Page): Promise<Page[]> => {
    const { path, above } = page;
    const text = subject.skip?.includes(path.join(" ")) ? "" : await printed(binding, [...path, "--help"]);
    const help = above.includes(text) ? undefined : unlessBlank(parseHelp(text, syntax));
    if (!help && path.length === 0) {
      throw new HomeportError({ message: `\`${subject.name} --help\` prints nothing that reads as help` });
    }
    record(page, help);
    const unlisted =
      path.length === 0 && subject.listArguments ? parseCommandList(await printed(binding, subject.listArguments)) : [];
    const subcommands = path.length < DEEPEST ? new Map([...(help?.subcommands ?? []), ...unlisted]) : [];
    return [...subcommands].flatMap(([name, description]) =>
      name === "help" ? [] : { path: [...path, name], description, above: [...above, text] },
    );
  };

  const queue: Page[] = [{ path: [], description: "", above: [] }];
  while (queue.length > 0) queue.push(...(await Promise.all(queue.splice(0, AT_ONCE).map(visit))).flat());
  return { snapshot: { version, coverage: "visible", facts }, descriptions };
}

function unlessBlank(help: ReturnType<typeof parseHelp>): ReturnType<typeof parseHelp> | undefined {
  return help.usage || help.flags.length > 0 || help.subcommands.size > 0 ? help : undefined;
}

/** Many programs print help to standard error, or exit with an error after printing it. */
async function printed(binding: Binding, words: readonly string[]): Promise<string> {
  const answer = await binding.ask(words);
  const said = answer.ok ? answer.value : answer.error;
  if (!("stdout" in said)) throw said;
  return stripVTControlCharacters(said.stdout.trim() ? said.stdout : said.stderr).replaceAll("\r\n", "\n");
}
