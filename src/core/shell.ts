/** Quotes one word for a POSIX shell, if it needs quoting. */
export function shellQuote(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

/** The command that runs a script with some arguments, and stops at its first failure. */
export function shellCommand(script: string, ...args: readonly (string | number)[]): string[] {
  return ["sh", "-ec", script, "sh", ...args.map(String)];
}

/** Lines that set these variables when a shell evaluates them. */
export function exportLines(variables: Readonly<Record<string, string>>): string {
  return Object.entries(variables)
    .map(([name, value]) => `export ${name}=${shellQuote(value)}\n`)
    .join("");
}
