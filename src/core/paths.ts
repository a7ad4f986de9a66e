// Paths in a container or on the engine's host, which are POSIX paths whatever this machine is.

/** Whether a path is a folder, or lies in it. */
export function isInside(path: string, folder: string): boolean {
  return path === folder || path.startsWith(folder.endsWith("/") ? folder : `${folder}/`);
}

/** Whether a relative path is one that a pattern names, or lies in one. `*` stands for any part of a name, and `**` for any folders. */
export function matchesPattern(path: string, pattern: string): boolean {
  const source = translatePattern(pattern, { folders: "(.*/)*", literal: (character) => `\\${character}` });
  return new RegExp(`^${source}(/|$)`, "s").test(path);
}

/** A pattern as a regular expression that the `find` of GNU and of BusyBox read alike. */
export function patternForFind(pattern: string): string {
  const literal = (character: string): string => ("\\^".includes(character) ? `\\${character}` : `[${character}]`);
  return translatePattern(pattern, { folders: "\\(.*/\\)*", literal });
}

interface Dialect {
  readonly folders: string;
  readonly literal: (character: string) => string;
}

function translatePattern(pattern: string, { folders, literal }: Dialect): string {
  return pattern.replace(/(?<=^|\/)\*\*\/|\*+|[.+?^$(){}|[\]\\]/g, (token) => {
    if (token === "**/") return folders;
    return token.startsWith("*") ? "[^/]*" : literal(token);
  });
}

/** Wherever a volume's name is taken, a path on the engine's host may stand in its place. */
export function isHostPath(name: string): boolean {
  return name.startsWith("/");
}
