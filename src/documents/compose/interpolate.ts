/** One piece of a Compose template: text, or a variable with what to do when it is unset or empty. */
export type Token = string | Variable;

export interface Variable {
  readonly name: string;
  readonly operator?: ":-" | "-" | ":?" | "?" | ":+" | "+";
  readonly operand: readonly Token[];
}

class TemplateError extends Error {}

const DEEPEST = 32;
const PIECE = /\$\$|\$([A-Za-z_]\w*)|\$\{([A-Za-z_]\w*)(?:\}|(:?[-?+]))|\$\{|[{}$]|[^${}]+/g;

/** Reads `$NAME`, `${NAME}`, `${NAME:-default}` and the other forms, nested too. `$$` is a dollar sign. */
export function parseTemplate(template: string): Token[] {
  const open: { tokens: Token[]; braces: number }[] = [];
  let level = { tokens: [] as Token[], braces: 0 };
  for (const match of template.matchAll(PIECE)) {
    const outer = match[0] === "}" && level.braces === 0 ? open.pop() : undefined;
    if (outer) {
      level = outer;
      continue;
    }
    const token = tokenOf(match);
    level.braces = Math.max(0, level.braces + Number(token === "{") - Number(token === "}"));
    level.tokens.push(token);
    if (typeof token === "string" || !token.operator) continue;
    if (open.push(level) > DEEPEST) throw new TemplateError(`variables are nested more than ${DEEPEST} deep`);
    level = { tokens: token.operand as Token[], braces: 0 };
  }
  if (open.length > 0) throw new TemplateError('a "${" is never closed');
  return level.tokens;
}

function tokenOf([whole, bare, braced, operator]: RegExpMatchArray): Token {
  if (whole === "${") {
    throw new TemplateError('"${" must be followed by a name, as in ${NAME}; write $$ for a dollar sign');
  }
  const name = bare ?? braced;
  if (name) return { name, operator: operator as Variable["operator"], operand: [] };
  return whole === "$$" ? "$" : whole;
}

/** Writes a token back in Compose's syntax. */
export function formatToken(token: Token): string {
  if (typeof token === "string") return token.replaceAll("$", "$$$$");
  return `\${${token.name}${token.operator ?? ""}${token.operand.map(formatToken).join("")}}`;
}

/** Fills in variables as Compose does. `unset` decides what a plain variable with no value gives. */
export function evaluate(
  tokens: readonly Token[],
  lookup: (name: string) => string | undefined,
  unset: (name: string) => string,
): string {
  const valueOfToken = (token: Token): string => {
    if (typeof token === "string") return token;
    const { name, operator } = token;
    const value = lookup(name);
    const operand = (): string => evaluate(token.operand, lookup, unset);
    const isSet = value !== undefined && (value !== "" || !operator?.startsWith(":"));
    if (operator?.endsWith("+")) return isSet ? operand() : "";
    if (isSet) return value;
    if (operator?.endsWith("?")) {
      throw new TemplateError(`the variable ${name} is required${operand() && `: ${operand()}`}`);
    }
    return operator ? operand() : unset(name);
  };
  return tokens.map(valueOfToken).join("");
}
