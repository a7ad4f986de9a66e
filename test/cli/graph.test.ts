import { XMLParser, XMLValidator } from "fast-xml-parser";
import { traefik } from "homeport/contributors";
import { expect, test } from "vitest";
import { drawingOf } from "../../src/cli/graph/drawing.ts";
import { toMermaid } from "../../src/cli/graph/mermaid.ts";
import { toSvg } from "../../src/cli/graph/svg.ts";
import { planOf } from "../support/plans.ts";

const drawing = drawingOf(
  planOf((stack) => {
    stack.add(traefik({ domain: "lab.test" }));
    const db = stack.service("end", { image: "db" });
    const schema = stack.job("schema", (s) => s.image("db").after(db));
    const app = stack.service("app", (s) =>
      s
        .image("app")
        .after(schema)
        .environment({ DB: db.offer(1).host }),
    );
    stack.route({ host: "app", path: '/<a>&"b"', to: app.port(80) });
  }),
);

test("Mermaid has services, order, networks and routes, and a user's text stays text", () => {
  expect(
    toMermaid(drawing)
      .split("\n")
      .filter((line) => !line.includes("classDef")),
  ).toEqual([
    "flowchart LR",
    '  route0(["https#58;//app.lab.test/#60;a#62;#38;#34;b#34;"]):::route',
    '  service1["app"]:::service',
    '  service2["end"]:::service',
    '  job3("schema"):::job',
    '  service4["traefik"]:::service',
    '  network5{{"end"}}:::network',
    '  network6{{"traefik"}}:::network',
    '  route0 ==>|"traefik, port 80"| service1',
    "  service1 --> job3",
    "  job3 --> service2",
    "  service1 -.- network5",
    "  service1 -.- network6",
    "  service2 -.- network5",
    "  service4 -.- network6",
    "",
  ]);
});

test("the SVG is well formed, and no two boxes overlap or leave the picture", () => {
  const text = toSvg(drawing);
  expect(XMLValidator.validate(text)).toBe(true);
  const { svg } = new XMLParser({
    ignoreAttributes: false,
    attributeNamePrefix: "",
    parseAttributeValue: true,
    htmlEntities: true,
  }).parse(text);
  expect(svg.text.map((one) => one["#text"])).toEqual(expect.arrayContaining(drawing.shapes.map(({ label }) => label)));
  const [page, ...boxes] = svg.rect;
  const overlap = (a, b) => a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;
  expect(boxes.filter((a) => boxes.some((b) => a !== b && overlap(a, b)))).toEqual([]);
  expect(
    boxes.filter(({ x, y, width, height }) => x < 0 || y < 0 || x + width > page.width || y + height > page.height),
  ).toEqual([]);
});

test("an empty stack is a picture too", () => {
  expect(toSvg(drawingOf(planOf(() => {})))).not.toMatch(/NaN|Infinity/);
});
