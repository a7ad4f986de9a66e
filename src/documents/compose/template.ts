import { mapLeaves } from "../../core/data.ts";

/** Text that Compose is asked to interpolate. All other text is literal. */
export class Interpolated {
  constructor(readonly template: string) {}
}

/** Lets Compose fill in variables: `interpolated("redis:${TAG:-8}")`. */
export function interpolated(template: string): Interpolated {
  return new Interpolated(template);
}

/** Writes text so that Compose reads it back unchanged. */
export function escapeDollars(text: string): string {
  return text.replaceAll("$", "$$$$");
}

/** Escapes every string in some settings. */
export function escapeAll<T>(settings: T): T {
  return mapLeaves(settings, (leaf) => (typeof leaf === "string" ? escapeDollars(leaf) : leaf)) as T;
}

/** Escapes literal text, and unwraps what is to be interpolated. */
export function toTemplates(settings: unknown): unknown {
  return mapLeaves(settings, toTemplate);
}

export function toTemplate(leaf: unknown): unknown {
  if (leaf instanceof Interpolated) return leaf.template;
  return typeof leaf === "string" ? escapeDollars(leaf) : leaf;
}

export function unescapeAll<T>(settings: T): T {
  return mapLeaves(settings, (leaf) => (typeof leaf === "string" ? leaf.replaceAll("$$", "$") : leaf)) as T;
}

export function hasVariables(template: string): boolean {
  return /\$[{A-Za-z_]/.test(template.replaceAll("$$", ""));
}

/** The names in a literal text that Compose would fill in, had it been `interpolated`. */
export function literalVariables(text: string): string[] {
  return [...text.matchAll(/\$\{([A-Za-z_]\w*)(?=\}|:?[-?+])/g)].map(([, name = ""]) => name);
}

/** For a literal text that was refused, and looks as if it was meant to be filled in. */
export function interpolationHint(text: string): string | undefined {
  if (literalVariables(text).length === 0) return undefined;
  return `Text is literal. To fill in variables from .env, use interpolated(${JSON.stringify(text)}).`;
}
