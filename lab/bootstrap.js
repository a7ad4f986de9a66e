// The first thing that `npm start` and `npm test` run. It may import only Node itself: a fresh clone has nothing else.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

/** Runs a step unless its stamp matches. The stamp is written last, so an interrupted step runs again. */
function ensure(title, stampFile, inputs, npmArguments, prepare = () => {}) {
  const stamp = createHash("sha256").update(inputs).digest("hex");
  if (existsSync(stampFile) && readFileSync(stampFile, "utf8") === stamp) return;
  console.error(`${title}…`);
  prepare();
  // Standard output is kept for results: `npm run -s lab -- env` is evaluated by a shell.
  const { status } = spawnSync("npm", npmArguments, { stdio: ["ignore", 2, 2] });
  if (status !== 0) process.exit(1);
  writeFileSync(stampFile, stamp);
}

const [major, minor] = process.versions.node.split(".").map(Number);
if (major < 20 || (major === 20 && minor < 19)) {
  console.error(`homeport needs Node 20.19 or later; this is ${process.versions.node}.`);
  process.exit(1);
}

const lockfile = readFileSync("package-lock.json", "utf8");
ensure("Installing packages", "node_modules/.homeport-installed", lockfile, [
  "ci",
  "--include=dev",
  "--ignore-scripts",
  "--no-audit",
  "--no-fund",
]);

const sources = ["src", "generated", "contributors"].flatMap((folder) =>
  readdirSync(folder, { recursive: true }).map((name) => `${folder}/${name} ${statSync(`${folder}/${name}`).mtimeMs}`),
);
ensure("Building", "dist/.built", lockfile + sources.join("\n"), ["run", "-s", "build"], () => {
  if (!existsSync("dist/.built")) rmSync("dist", { recursive: true, force: true });
});

const { createJiti } = await import("jiti");
await createJiti(import.meta.url).import("./main.ts");
