// Guesses where a stack file spells an image's version. Only running the edited file shows which guess is right.

import { parse } from "@babel/parser";
import { groupBy } from "../core/data.ts";
import type { Edit } from "../core/edits.ts";
import { splitImage } from "../core/image-name.ts";

interface Node {
  readonly type: string;
  readonly start: number;
  readonly end: number;
}

interface Literal extends Node {
  /** Where the object that it is a value of starts. */
  readonly object?: number;
}

const LITERALS = ["StringLiteral", "TemplateElement", "NumericLiteral"];

/** The ways to turn the image `from` into `to`, likeliest first. `line` is where the service gets its image. */
export function tagEdits(source: string, line: number, from: string, to: string): Edit[][] {
  const literals = literalsIn(parse(source, { sourceType: "module", plugins: ["typescript"] }).program);
  const found = spellings(from, to).flatMap(([old, text]) =>
    literals.flatMap((literal) =>
      placesOf(old, source, literal).map((start) => ({ start, end: start + old.length, text, literal })),
    ),
  );
  const distinct = found.filter(
    (one, index) => !found.slice(0, index).some((other) => other.start < one.end && one.start < other.end),
  );
  const distance = ({ start }: Edit): number => Math.abs(source.slice(0, start).split("\n").length - line);
  const nearest = distinct.toSorted((a, b) => distance(a) - distance(b));
  // A contributor's options may have both a version and an image, which must agree.
  const together = [...groupBy(nearest, ({ literal }) => String(literal.object ?? `at ${literal.start}`)).values()];
  return [...nearest.map((edit) => [edit]), ...together.filter(({ length }) => length > 1)].map((edits) =>
    edits.map(({ start, end, text }) => ({ start, end, text })).sort((a, b) => b.start - a.start),
  );
}

/** Pairs of old and new text, longest first: all after the repository, that without a `v`, and the version alone. */
function spellings(from: string, to: string): [string, string][] {
  const forms: ((image: string) => string | undefined)[] = [
    (image) => image.slice(splitImage(image).repository.length + 1),
    (image) => (image.includes("@") ? undefined : /\d.*/.exec(splitImage(image).tag)?.[0]),
    (image) => (image.includes("@") ? undefined : /\d+(\.\d+)*/.exec(splitImage(image).tag)?.[0]),
  ];
  return forms
    .map((form): [string, string] => [form(from) ?? "", form(to) ?? ""])
    .filter(([old, text]) => old && text && old !== text);
}

/** Where a literal has a text that is not a part of a longer number. */
function placesOf(text: string, source: string, { start, end }: Node): number[] {
  const pattern = RegExp(`(?<![\\d.])${text.replace(/\W/g, "\\$&")}(?!\\.?\\d)`, "g");
  return [...source.slice(start, end).matchAll(pattern)].map(({ index }) => start + index);
}

function literalsIn(value: unknown, object?: number): Literal[] {
  if (typeof value !== "object" || value === null) return [];
  const { type, start, end } = value as Node;
  if (LITERALS.includes(type)) return [{ type, start, end, object }];
  return Object.values(value).flatMap((child) => literalsIn(child, type === "ObjectExpression" ? start : object));
}
