import { HomeportError } from "../../core/problem.ts";
import { parseVersion } from "../../core/version.ts";

type Syntax = 2 | 3;

/** A router's rule. It is written out in the syntax of the Traefik that it is built for. */
export class Rule {
  /** @internal */
  constructor(
    private readonly write: (syntax: Syntax) => string,
    private readonly operator?: string,
  ) {}

  and(...others: readonly Rule[]): Rule {
    return Rule.#join("&&", [this, ...others]);
  }

  or(...others: readonly Rule[]): Rule {
    return Rule.#join("||", [this, ...others]);
  }

  not(): Rule {
    return new Rule((syntax) => `!${this.#operand(syntax, "!")}`, "!");
  }

  toString(version = "3"): string {
    return this.write(parseVersion(`${String(version).replace(/\.x$/, "")}.0`)?.startsWith("2.") ? 2 : 3);
  }

  static #join(operator: string, rules: readonly Rule[]): Rule {
    if (rules.length === 1 && rules[0]) return rules[0];
    return new Rule((syntax) => rules.map((one) => one.#operand(syntax, operator)).join(` ${operator} `), operator);
  }

  #operand(syntax: Syntax, within: string): string {
    const isBare = this.operator === undefined || (within !== "!" && [within, "!"].includes(this.operator));
    return isBare ? this.write(syntax) : `(${this.write(syntax)})`;
  }
}

/** A rule is a Go expression: a raw string where that can hold the text, else a quoted one. */
function quote(text: string): string {
  return /[`\p{Cc}\ufeff]/u.test(text) ? JSON.stringify(text).replaceAll("\ufeff", "\\ufeff") : `\`${text}\``;
}

function matcher(name: string, values: readonly string[], inVersion2 = { name, values }): Rule {
  return new Rule((syntax) => {
    const call = syntax === 2 ? inVersion2 : { name, values };
    return `${call.name}(${call.values.map(quote).join(", ")})`;
  });
}

const anyOf =
  (name: string) =>
  (first: string, ...rest: readonly string[]): Rule =>
    matcher(name, [first]).or(...rest.map((value) => matcher(name, [value])));

/** Traefik 2 lacks these, or reads their patterns in another way. */
function onlyInVersion3(name: string, ...values: readonly string[]): Rule {
  return new Rule((syntax) => {
    if (syntax === 2) {
      throw new HomeportError({ message: `this ${name} needs the rule syntax of Traefik 3.0.0 or later` });
    }
    return matcher(name, values).toString();
  });
}

/** Traefik's matchers. Given several values, any one of them matches. */
export const rule = {
  host: anyOf("Host"),
  path: anyOf("Path"),
  pathPrefix: anyOf("PathPrefix"),
  method: anyOf("Method"),
  clientIp: anyOf("ClientIP"),
  /** For TCP routers. */
  hostSni: anyOf("HostSNI"),
  /** For TCP routers. */
  alpn: anyOf("ALPN"),
  header: (name: string, value: string): Rule =>
    matcher("Header", [name, value], { name: "Headers", values: [name, value] }),
  headerRegexp: (name: string, pattern: string): Rule =>
    matcher("HeaderRegexp", [name, pattern], { name: "HeadersRegexp", values: [name, pattern] }),
  query: (name: string, value: string): Rule =>
    matcher("Query", [name, value], { name: "Query", values: [`${name}=${value}`] }),
  hostRegexp: (pattern: string): Rule => onlyInVersion3("HostRegexp", pattern),
  pathRegexp: (pattern: string): Rule => onlyInVersion3("PathRegexp", pattern),
  queryRegexp: (name: string, pattern: string): Rule => onlyInVersion3("QueryRegexp", name, pattern),
  /** For TCP routers. */
  hostSniRegexp: (pattern: string): Rule => onlyInVersion3("HostSNIRegexp", pattern),
  /** A rule written by hand. */
  raw: (expression: string): Rule => new Rule(() => expression, "raw"),
} as const;
