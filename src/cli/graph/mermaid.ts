import { COLOURS, type Drawing, INK, type Link, type Shape } from "./drawing.ts";

const BRACKETS: Readonly<Record<Shape["kind"], readonly [string, string]>> = {
  service: ["[", "]"],
  job: ["(", ")"],
  network: ["{{", "}}"],
  route: ["([", "])"],
  outside: ["[[", "]]"],
};
const ARROWS: Readonly<Record<Link["kind"], string>> = { order: "-->", network: "-.-", route: "==>" };

export function toMermaid({ shapes, links }: Drawing): string {
  const lines = [
    ...shapes.map(({ id, kind, label }) => `${id}${BRACKETS[kind].join(quoted(label))}:::${kind}`),
    ...links.map(({ from, to, kind, label }) => `${from} ${ARROWS[kind]}${label ? `|${quoted(label)}|` : ""} ${to}`),
    ...Object.entries(COLOURS).map(
      ([kind, [fill, stroke]]) => `classDef ${kind} fill:${fill},stroke:${stroke},color:${INK}`,
    ),
  ];
  return `flowchart LR\n${lines.map((line) => `  ${line}\n`).join("")}`;
}

/** Mermaid reads HTML and Markdown in a label, and takes a URL for a link that it cannot show. */
function quoted(text: string): string {
  return `"${text.replace(/[^a-z0-9 .,/-]/gi, (character) => `#${character.charCodeAt(0)};`)}"`;
}
