import { Text } from "../../core/text.ts";

/** One action of Go's templates. A string in it may hold braces. */
export const ACTION = /\{\{(?:"(?:[^"\\\n]|\\.)*"|`[^`]*`|[^"`])*?\}\}/g;

/** A value that Traefik works out when it reads a dynamic configuration. */
export class GoTemplate extends Text {
  /** @internal */
  constructor(/** @internal */ readonly source: string) {
    super([source]);
  }

  /** @internal As YAML. In single quotes, what an action prints keeps its backslashes and its double quotes. */
  get quoted(): string {
    const actions = this.source.match(ACTION) ?? [];
    const texts = this.source.split(ACTION);
    const hasLines = texts.some((text) => /[^ -~]/.test(text));
    const escaped = texts.map((text) => (hasLines ? JSON.stringify(text).slice(1, -1) : text.replaceAll("'", "''")));
    const quote = hasLines ? '"' : "'";
    return quote + escaped.map((text, index) => text + (actions[index] ?? "")).join("") + quote;
  }
}

/** A value with actions of Go's templates in it, such as `{{ env "DOMAIN" }}`. In any other string, `{{` stays text. */
export function goTemplate(source: string): Text {
  return new GoTemplate(String(source));
}
