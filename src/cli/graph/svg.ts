import { Graph, layout } from "@dagrejs/dagre";
import { COLOURS, type Drawing, INK, type Link, type Shape } from "./drawing.ts";

/** In a monospaced font, a label's width is known without measuring it. */
const FONT = { size: 13, width: 7.9 };
const HEIGHT = 30;
const PADDING = 14;
const MARGIN = 16;
const STROKES: Readonly<Record<Link["kind"], string>> = {
  order: `stroke="${INK}" marker-end="url(#order)"`,
  route: `stroke="${COLOURS.route[1]}" stroke-width="1.6" marker-end="url(#route)"`,
  network: `stroke="${COLOURS.network[1]}" stroke-dasharray="2 4" opacity="0.7"`,
};
const LEGEND = "An arrow leads to what is waited for.";

interface Point {
  readonly x: number;
  readonly y: number;
}

export function toSvg({ title, shapes, links }: Drawing): string {
  const graph = new Graph().setGraph({
    rankdir: "LR",
    nodesep: 12,
    edgesep: 8,
    ranksep: 44,
    marginx: MARGIN,
    marginy: MARGIN,
  });
  for (const { id, label } of shapes) graph.setNode(id, { width: boxWidth(label), height: HEIGHT });
  for (const { from, to, kind, label = "" } of links) {
    graph.setEdge(from, to, {
      width: label.length * FONT.width,
      height: label ? FONT.size : 0,
      labelpos: "c",
      weight: kind === "network" ? 1 : 4,
    });
  }
  if (shapes.length > 0) layout(graph);

  const { width: drawn = 0, height: bottom = 0 } = graph.graph();
  const legend = legendAt(bottom + HEIGHT / 2 + MARGIN / 2);
  const [width, height] = [Math.max(drawn, legend.width), bottom + HEIGHT + MARGIN * 1.5].map(Math.ceil);
  const side = (id: string, direction: number): Point => {
    const { x, y, width: across } = graph.node(id);
    return { x: x + (direction * across) / 2, y };
  };
  const lines = links.map(({ from, to, kind }) => {
    const points = [side(from, 1), ...graph.edge(from, to).points.slice(1, -1), side(to, -1)];
    return `<path d="${curveThrough(points)}" fill="none" ${STROKES[kind]}/>`;
  });
  const labels = links.flatMap(({ from, to, label }) => (label ? labelAt(graph.edge(from, to), label) : []));
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" role="img" font-family="ui-monospace, Menlo, DejaVu Sans Mono, monospace" font-size="${FONT.size}" text-anchor="middle">`,
    `<title>${escaped(title)}</title>`,
    `<defs>${arrowhead("order", INK)}${arrowhead("route", COLOURS.route[1])}</defs>`,
    `<rect width="${width}" height="${height}" fill="white"/>`,
    ...lines,
    ...labels,
    ...shapes.map((shape) => boxAt(graph.node(shape.id), shape)),
    ...legend.parts,
    "</svg>\n",
  ].join("\n");
}

function boxWidth(label: string): number {
  return label.length * FONT.width + 2 * PADDING;
}

function boxAt(centre: Point, { kind, label }: Pick<Shape, "kind" | "label">): string {
  const [fill, stroke] = COLOURS[kind];
  const width = boxWidth(label);
  const corner = kind === "route" || kind === "network" ? HEIGHT / 2 : 4;
  const frame = `x="${round(centre.x - width / 2)}" y="${round(centre.y - HEIGHT / 2)}" width="${round(width)}" height="${HEIGHT}" rx="${corner}"`;
  return `<rect ${frame} fill="${fill}" stroke="${stroke}"${kind === "job" ? ' stroke-dasharray="4 3"' : ""}/>${textAt(centre, label)}`;
}

/** On a patch of white, so that its line does not strike it through. */
function labelAt(centre: Point, label: string): string {
  const width = label.length * FONT.width;
  const height = FONT.size + 4;
  const frame = `x="${round(centre.x - width / 2)}" y="${round(centre.y - height / 2)}" width="${round(width)}" height="${height}"`;
  return `<rect ${frame} fill="white"/>${textAt(centre, label, COLOURS.route[1])}`;
}

function textAt({ x, y }: Point, text: string, colour = INK): string {
  return `<text x="${round(x)}" y="${round(y + FONT.size / 3)}" fill="${colour}">${escaped(text)}</text>`;
}

function legendAt(y: number): { parts: string[]; width: number } {
  let left = MARGIN;
  const next = (label: string): Point => {
    left += boxWidth(label) + MARGIN / 2;
    return { x: left - (boxWidth(label) + MARGIN) / 2, y };
  };
  const boxes = (Object.keys(COLOURS) as Shape["kind"][]).map((kind) => boxAt(next(kind), { kind, label: kind }));
  return { parts: [...boxes, textAt(next(LEGEND), LEGEND, COLOURS.job[1])], width: left };
}

function arrowhead(id: string, colour: string): string {
  const size = 'viewBox="0 0 8 8" refX="8" refY="4" markerWidth="8" markerHeight="8" markerUnits="userSpaceOnUse"';
  return `<marker id="${id}" ${size} orient="auto"><path d="M0 0L8 4L0 8z" fill="${colour}"/></marker>`;
}

/** Level at every point, so that it leaves and meets a box square on. */
function curveThrough(points: readonly Point[]): string {
  const steps = points.map(({ x, y }, index) => {
    const last = points[index - 1];
    const middle = last && round((last.x + x) / 2);
    return `${last ? `C${middle} ${round(last.y)} ${middle} ${round(y)} ` : "M"}${round(x)} ${round(y)}`;
  });
  return steps.join("");
}

function round(length: number): number {
  return Math.round(length * 10) / 10;
}

function escaped(text: string): string {
  return text.replace(/[<>&]/g, (character) => `&#${character.charCodeAt(0)};`);
}
