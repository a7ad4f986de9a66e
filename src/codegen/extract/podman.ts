import { type CommandFact, flagKey, parentKey } from "../facts.ts";

/** Commands whose own name has a hyphen, which in a page's name otherwise stands for a space. */
const HYPHENATED = ["auto-update"];

const under = (group: string, names: string): [string, string][] =>
  names.split(" ").map((name) => [name, `${group} ${name}`]);

/** One page serves a command and its other spellings. */
const ALIASES: readonly (readonly [page: string, alias: string])[] = [
  ...under(
    "container",
    "attach commit cp create exec export init kill logs mount pause port ps restart rm run start stats stop top unmount unpause update wait",
  ),
  ...under("image", "build history import load pull push save search tag untag"),
  ...under("system", "info events"),
  ["ps", "container list"],
  ["images", "image list"],
  ["rmi", "image rm"],
  ["kube play", "play kube"],
  ["kube generate", "generate kube"],
  ["image trust", "image trust set"],
  ["image trust", "image trust show"],
];

/** Reads the option headings of Podman's manual pages, by file. `@@option name` includes those of `options/name.md`. */
export function readPodmanHeadings(pages: ReadonlyMap<string, readonly string[]>): Map<string, CommandFact> {
  const facts = new Map<string, CommandFact>();
  for (const [file, lines] of pages) {
    const page = /^podman(?:-(.+))?\.1\.md/.exec(file);
    if (!page || page[1] === "remote") continue;
    const name = page[1] ?? "";
    const command = HYPHENATED.includes(name) ? name : name.replaceAll("-", " ");
    const included = lines.flatMap((line) =>
      line.startsWith("@@option ") ? (pages.get(`options/${line.slice(9).trim()}.md`) ?? []) : line,
    );
    const flags = included.flatMap(flagsOf);
    for (const spelling of [command, ...ALIASES.flatMap(([original, alias]) => (original === command ? alias : []))]) {
      for (let key: string | undefined = spelling; key !== undefined; key = parentKey(key, "program")) {
        facts.set(key, {});
      }
      for (const [flag, fact] of flags) facts.set(flagKey(spelling, flag), fact);
    }
  }
  return facts;
}

/** `#### **--env**, **-e**=*env*`. A heading shows whether there is a value, more often than not, but never its type. */
function flagsOf(heading: string): [string, CommandFact][] {
  const short = /\*\*-(\w)\*\*/.exec(heading)?.[1];
  const value = heading.replace(/^#+|\*\*--?[\w-]+\*\*|[\s,]/g, "");
  const isSwitch = value === "" || /^\[?=[*_]*(true|false)[*_|]*(true|false)?[*_\]]*$/.test(value);
  const names = heading.startsWith("#### **-") ? [...heading.matchAll(/\*\*(--[\w-]+)\*\*/g)] : [];
  return names.map(([, name = ""]) => [name, { short, guess: isSwitch ? "boolean" : "list" }]);
}
