/** One piece of a Compose template: text, or a variable with what to do when it is unset or empty. */
export type Token = string | Variable;

export interface Variable {
  readonly name: string;
  readonly operator?: ":-" | "-" | ":?" | "?" | ":+" | "+";
  readonly operand: readonly Token[];
}

export class TemplateError extends Error {}

const DEEPEST = 32;

/** Reads `$NAME`, `${NAME}`, `${NAME:-default}` and the other forms, nested too. `$$` is a dollar sign. */
export function parseTemplate(template: string): Token[] {
  const scanner = /\$\$|\$([A-Za-z_]\w*)|\$\{([A-Za-z_]\w*)(\}|:?[-?+])|\$\{|[{}]|[^${}]+|\$/gy;
  const read = (depth: number): Token[] => {
    if (depth > DEEPEST) throw new TemplateError(`variables are nested more than ${DEEPEST} deep`);
    const tokens: Token[] = [];
    let braces = 0;
    while (scanner.lastIndex < template.length) {
      const [whole = "", bare, name, operator] = scanner.exec(template) ?? [];
      if (whole === "${")
        throw new TemplateError('"${" must be followed by a name, as in ${NAME}; write $$ for a dollar sign');
      if (whole === "}" && depth > 0 && braces === 0) return tokens;
      braces += Number(whole === "{") - Number(whole === "}");
      if (bare ?? operator === "}") tokens.push({ name: bare ?? name ?? "", operand: [] });
      else if (name) tokens.push({ name, operator: operator as Variable["operator"], operand: read(depth + 1) });
      else tokens.push(whole === "$$" ? "$" : whole);
    }
    if (depth > 0) throw new TemplateError('a "${" is never closed');
    return tokens;
  };
  return read(0);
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
    if (operator?.endsWith("?"))
      throw new TemplateError(`the variable ${name} is required${operand() && `: ${operand()}`}`);
    return operator ? operand() : unset(name);
  };
  return tokens.map(valueOfToken).join("");
}
