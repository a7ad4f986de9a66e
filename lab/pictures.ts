// `npm run pictures`: deploys the README's stack in the lab, and draws what `up` and `graph` gave.
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { stripVTControlCharacters } from "node:util";
import { BenchProject } from "../bench/project.ts";
import { shellQuote } from "../src/core/shell.ts";
import { writeText } from "../src/core/text-file.ts";
import { LabEngine } from "./engine.ts";
import { startLab } from "./environment.ts";
import { IMAGES, MINIFLUX } from "./image-recipes.ts";

const FOLDER = resolve("docs/images");
const TEXT = "#e6edf3";
/** By the code that a terminal gets. Any other code ends the colour. */
const COLOURS: Readonly<Record<string, string>> = { 2: "#8b949e", 31: "#ff7b72", 32: "#3fb950", 33: "#d29922" };
const CELL = { width: 8.5, height: 19 };
const MARGIN = 16;

export async function makePictures(): Promise<number> {
  const [, stack = ""] = /```ts\n(.*?)```/s.exec(readFileSync("README.md", "utf8")) ?? [];
  const engine = new LabEngine(`pictures-${process.pid}`);
  const folder = mkdtempSync(join(tmpdir(), "homeport-pictures-"));
  try {
    const project = new BenchProject(
      folder,
      { "stacks/news.ts": stack },
      await startLab(engine, [...IMAGES, MINIFLUX]),
    );
    const command = [process.execPath, resolve("bin/homeport.js"), "up", "--yes"].map(shellQuote).join(" ");
    // `script` gives it a terminal, and so colours. With CI set, it draws no line twice.
    const env = { CI: "true", TERM: "xterm", NO_COLOR: "" };
    const output = await project.run(["script", "--quiet", "--return", "--command", command, "/dev/null"], env);
    writeText(join(FOLDER, "up.svg"), terminalPicture(["$ npx homeport up --yes", ...output.trimEnd().split(/\r?\n/)]));
    writeText(join(FOLDER, "graph.svg"), `${await project.homeport("graph", "--format=svg")}\n`);
    return 0;
  } finally {
    await engine.discard();
    rmSync(folder, { recursive: true });
  }
}

function terminalPicture(lines: readonly string[]): string {
  const width = Math.max(...lines.map((line) => stripVTControlCharacters(line).length)) * CELL.width + 2 * MARGIN;
  const height = lines.length * CELL.height + 2 * MARGIN;
  const row = (line: string, index: number): string =>
    `<text x="${MARGIN}" y="${MARGIN + (index + 0.75) * CELL.height}" xml:space="preserve">${coloured(line)}</text>`;
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" font-family="monospace" font-size="14">
<title>A run of homeport in a terminal</title>
<rect width="100%" height="100%" rx="8" fill="#0d1117"/>
${lines.map(row).join("\n")}
</svg>
`;
}

function coloured(line: string): string {
  const spans = `0m${line}`.split("\x1b[").map((piece) => {
    const [, code = "", text = ""] = /^(\d+)m(.*)/.exec(piece) ?? [];
    const escaped = text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
    return text && `<tspan fill="${COLOURS[code] ?? TEXT}">${escaped}</tspan>`;
  });
  return spans.join("");
}
