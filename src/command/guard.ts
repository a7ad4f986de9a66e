import { escapeRegExp } from "../core/spellings.ts";
import { type Availability, describeAvailability, isLimited, lacks } from "../core/version.ts";
import type { Values } from "./arguments.ts";
import type { Binding } from "./binding.ts";
import { UnsupportedError } from "./errors.ts";
import type { FlagEntry } from "./table.ts";

interface Feature {
  readonly path: readonly string[];
  readonly flag?: FlagEntry;
  readonly availability: Availability;
}

/**
 * Finds what the installed version lacks, before anything runs. Reference pages lag their programs, so the catalog only
 * raises the suspicion: the program's own help has the last word.
 */
export async function guard(
  binding: Binding,
  path: readonly string[],
  values: Values,
  globals: Values,
): Promise<UnsupportedError | undefined> {
  const { name, commands, versions } = binding.table;
  const flagsOf = (owner: readonly string[], given: Values): Feature[] =>
    Object.entries(commands[owner.join(" ")]?.flags ?? {})
      .filter(([key]) => given[key] !== undefined)
      .map(([, flag]) => ({ path: owner, flag, availability: flag }));
  const used = [
    { path, availability: commands[path.join(" ")] ?? {} },
    ...flagsOf([], globals),
    ...flagsOf(path, values),
  ];
  const limited: Feature[] = used.filter(({ availability }) => isLimited(availability));

  const version = limited.length > 0 ? await binding.version() : undefined;
  if (version === undefined) return undefined;
  for (const feature of limited) {
    if (!lacks(feature.availability, version, versions) || (await programHas(binding, feature))) continue;
    const title = [name, ...feature.path, ...(feature.flag ? [feature.flag.name] : [])].join(" ");
    return new UnsupportedError(title, describeAvailability(feature.availability), version);
  }
  return undefined;
}

async function programHas(binding: Binding, { path, flag }: Feature): Promise<boolean> {
  // A declared version stands for a program that may not be the one at hand, or not be at hand at all.
  const installed = await binding.detect();
  if (!installed.ok || installed.value.version !== (await binding.version())) return false;

  const help = await helpOf(binding, path);
  if (help === undefined) return false;
  if (!flag) return isOwnHelp(binding, path, help);
  if (new RegExp(`^\\s+(-.*[, ])?${escapeRegExp(flag.name)}(?![\\w-])`, "m").test(flagColumns(help))) return true;
  return (await binding.syntax()) === "cobra" && (await acceptsHiddenFlag(binding, path, flag));
}

/** Asked about a command that they lack, many programs print the help of a command above it, and succeed. */
async function isOwnHelp(binding: Binding, path: readonly string[], help: string): Promise<boolean> {
  const above = await Promise.all(path.map((_, length) => helpOf(binding, path.slice(0, length))));
  return !above.includes(help);
}

/** Without the descriptions, which may mention any flag. */
function flagColumns(help: string): string {
  return help.replaceAll("[no-]", "").replace(/(?<=\S) {2,}.*/g, "");
}

async function helpOf(binding: Binding, path: readonly string[]): Promise<string | undefined> {
  return (await binding.ask([...path, "--help"])).match({
    ok: ({ stdout, stderr }) => stdout || stderr,
    err: () => undefined,
  });
}

/** Cobra hides deprecated flags from help but still takes them, and it rejects unknown flags before it prints help. */
async function acceptsHiddenFlag(binding: Binding, path: readonly string[], flag: FlagEntry): Promise<boolean> {
  const answer = await binding.ask([...path, `${flag.name}=0`, "--help"]);
  const said = answer.ok ? answer.value : answer.error.kind === "exit" ? answer.error : undefined;
  return said !== undefined && !/unknown (shorthand )?flag/i.test(said.stdout + said.stderr);
}
