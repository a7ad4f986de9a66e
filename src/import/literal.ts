import { propertyName } from "../codegen/emit/typescript.ts";
import { isRecord, type Path } from "../core/data.ts";
import { indent } from "../core/problem.ts";
import { unicodeEscape } from "../core/text.ts";
import type { Comment } from "../documents/compose/load/comments.ts";
import { Interpolated } from "../documents/compose/template.ts";
import { Reference } from "../documents/gitlab-ci/model.ts";
import { GoTemplate } from "../documents/traefik/go-template.ts";
import type { Fragments } from "./fragments.ts";

const WIDTH = 110;
const STEP = 2;

interface Member {
  readonly code: string;
  readonly comment?: Comment;
}

/** Writes values as TypeScript, the way a person would: short things on one line, and the file's comments kept. */
export class LiteralWriter {
  usesInterpolation = false;
  /** The other functions that it has written calls of. */
  readonly helpers = new Set<string>();

  constructor(
    private readonly commentAt: (path: Path) => Comment | undefined,
    private readonly fragments?: Fragments,
  ) {}

  /** `used` is how much of its first line is taken. */
  write(value: unknown, path: Path, used: number): string {
    if (value instanceof Interpolated) {
      this.usesInterpolation = true;
      return `interpolated(${quote(value.template)})`;
    }
    if (value instanceof GoTemplate) return this.#call("goTemplate", [value.source]);
    if (value instanceof Reference) return this.#call("reference", value.path);
    if (typeof value === "string") return quote(value);
    if (typeof value === "number") {
      return path.at(-1) === "mode" && Number.isInteger(value) && value > 0 ? `0o${value.toString(8)}` : String(value);
    }
    if (!Array.isArray(value) && !isRecord(value)) return JSON.stringify(value);
    const whole = this.fragments?.equalTo(value);
    if (whole) return whole;
    return Array.isArray(value)
      ? join("[", this.#items(value, path), "]", used)
      : join("{ ", this.#entries(value, path), " }", used);
  }

  #call(helper: string, texts: readonly string[]): string {
    this.helpers.add(helper);
    return `${helper}(${texts.map(quote).join(", ")})`;
  }

  #items(list: readonly unknown[], path: Path): Member[] {
    return list.map((item, index) => ({
      code: this.write(item, [...path, index], path.length * STEP),
      comment: this.commentAt([
        ...path,
        String(item instanceof Interpolated ? item.template : item).split("=")[0] ?? "",
      ]),
    }));
  }

  #entries(record: Readonly<Record<string, unknown>>, path: Path): Member[] {
    const { names = [], rest = record } = this.fragments?.within(record) ?? {};
    const entries = Object.entries(rest).map(([key, item]) => {
      const name = propertyName(key);
      return {
        code: `${name}: ${this.write(item, [...path, key], path.length * STEP + name.length + 2)}`,
        comment: this.commentAt([...path, key]),
      };
    });
    return [...names.map((name) => ({ code: `...${name}` })), ...entries];
  }
}

function join(open: string, members: readonly Member[], close: string, used: number): string {
  if (members.length === 0) return open.trim() + close.trim();
  const line = open + members.map(({ code }) => code).join(", ") + close;
  const hasComments = members.some(({ comment }) => comment?.above || comment?.beside);
  if (!hasComments && !line.includes("\n") && used + line.length <= WIDTH && !(open === "{ " && members.length > 3)) {
    return line;
  }
  const lines = members.map(
    ({ code, comment }) =>
      `${commentLines(comment?.above)}${code},${comment?.beside ? ` //${oneLine(comment.beside)}` : ""}`,
  );
  return `${open.trim()}\n${indent(lines.join("\n"))}\n${close.trim()}`;
}

export function commentLines(text = ""): string {
  return text
    .split("\n")
    .flatMap((line) => (line.trim() ? `//${oneLine(line)}\n` : []))
    .join("");
}

/** A comment that began with `@ts-` or `/` would be a directive. */
function oneLine(text: string): string {
  return ` ${text.replace(/[\s\u2028\u2029]+/g, " ").trim()}`.replace(/^ (?=[@/])/, " # ");
}

/** Text of several lines is written a line at a time, so that indenting the code cannot change it. */
function quote(text: string): string {
  const lines = text.split(/(?<=\n)/);
  if (lines.length > 2 || (lines.length === 2 && text.length > WIDTH / 2)) return lines.map(quote).join(" +\n  ");
  const json = JSON.stringify(text).replace(/[\u2028\u2029]/g, unicodeEscape);
  if (!text.includes('"') || text.includes("'")) return json;
  return `'${json.slice(1, -1).replace(/\\(.)/g, (whole, character) => (character === '"' ? '"' : whole))}'`;
}
