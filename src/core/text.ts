import { reportOrThrow } from "./mistakes.ts";
import { argumentProblems, oneOf } from "./options.ts";

/**
 * How a secret is escaped where it is put: `url` for a part of a URL, `json` between the double quotes of JSON, YAML or
 * TOML, and `hex` (`\x22`) between those of formats like redis.conf.
 */
export type Encoding = "url" | "json" | "hex";

const ENCODING = oneOf<Encoding>({ url: true, json: true, hex: true });

/** A secret by name. Its value is looked up only when a stack is deployed. */
export interface SecretReference {
  readonly secret: string;
  readonly encoding?: Encoding;
}

/** Where a service that is given a secret as a file finds it. */
export function secretPath(name: string): string {
  return `/run/secrets/${name}`;
}

export type Part = string | SecretReference;

/** What a service must have before a text makes sense to it. */
export type Need =
  | { readonly kind: "order"; readonly service: string }
  | { readonly kind: "network"; readonly service: string }
  | { readonly kind: "file"; readonly secret: string };

/** What a Text turns into in an ordinary string. Planning looks for it, to report the mistake with all the others. */
export const FLATTENED = "[homeport_handle_in_plain_string]";

/** A string that may hold secrets, and that carries its wiring: whoever uses it gets what it needs. */
export class Text {
  constructor(
    /** @internal */ readonly parts: readonly Part[],
    /** @internal */ readonly needs: readonly Need[] = [],
  ) {}

  get holdsSecret(): boolean {
    return this.parts.some((part) => typeof part !== "string");
  }

  /** The same text. A service that uses it waits for these services and jobs first. */
  after(...services: readonly { readonly name: string }[]): Text {
    return new Text(this.parts, [...this.needs, ...orderNeeds(services)]);
  }

  /** The same text, escaped for a URL or for a place between double quotes. Secrets are escaped when they are read. */
  encoded(encoding: Encoding): Text {
    const problems = argumentProblems("encoded()", encoding, ENCODING);
    reportOrThrow(problems);
    if (problems.length > 0) return this;
    const escapePart = (part: Part): Part => {
      if (typeof part === "string") return encode(part, encoding);
      return { secret: part.secret, encoding: part.encoding === "url" ? "url" : encoding };
    };
    return new Text(this.parts.map(escapePart), this.needs);
  }

  toString(): string {
    return FLATTENED;
  }

  toJSON(): string {
    return FLATTENED;
  }
}

export function orderNeeds(services: readonly { readonly name: string }[]): Need[] {
  return services.map(({ name }) => ({ kind: "order", service: name }));
}

/** Joins strings, handles and secrets, keeping their wiring: text`redis://${cache.host}:6379`. */
export function text(strings: TemplateStringsArray, ...values: readonly (string | number | Text)[]): Text {
  return joinText(
    strings.flatMap((piece, index) => (index < values.length ? [piece, values[index] as Text] : [piece])),
  );
}

export function joinText(pieces: readonly (string | number | Text)[]): Text {
  const texts = pieces.map((piece) => (piece instanceof Text ? piece : new Text([String(piece)])));
  return new Text(
    texts.flatMap(({ parts }) => parts),
    texts.flatMap(({ needs }) => needs),
  );
}

export function encode(value: string, encoding: Encoding | undefined): string {
  const bytes = (prefix: string) => (character: string) =>
    [...Buffer.from(character)].map((byte) => prefix + byte.toString(16).toUpperCase().padStart(2, "0")).join("");
  switch (encoding) {
    case "url":
      return value.replace(/[^\w.~-]/gu, bytes("%"));
    case "hex":
      return value.replace(/[^\w.~-]/gu, bytes("\\x"));
    case "json":
      // Braces too, so that the value stays text in a file that is also a Go template.
      return JSON.stringify(value)
        .slice(1, -1)
        .replace(/[{\u007f-\u009f\u2028\u2029\ufeff\ufffe\uffff]/g, unicodeEscape);
    default:
      return value;
  }
}

export function unicodeEscape(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}
