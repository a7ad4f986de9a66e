// Node spends more time on finding and linking a thousand modules than homeport spends on a deploy, so what tsc has made is
// bundled. The condition `homeport-unbundled` selects tsc's own files, by which coverage is recorded.
import { cpSync, readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { pathToFileURL } from "node:url";
import { defineConfig } from "rolldown";
import { shellScript } from "./dist/src/core/shell-script.js";

const { exports, imports } = JSON.parse(readFileSync("package.json", "utf8"));

const entries = [...Object.values(exports), ...Object.values(imports)].flatMap((entry) => {
  const source = entry["homeport-unbundled"];
  const names = source?.includes("*") ? readdirSync("generated/clients").map((file) => basename(file, ".ts")) : [""];
  return source
    ? names.map((name) => [basename(entry.default, ".js").replace("*", name), source.replace("*", name)])
    : [];
});

/** The package loads `yaml` only when it needs it, in a way that a bundler does not follow. */
const followYaml = {
  name: "follow-yaml",
  transform: {
    filter: { id: /core\/yaml\.js$/ },
    handler: (code) => code.replace('createRequire(import.meta.url)("yaml")', 'require("yaml")'),
  },
};

// tsc leaves the shell scripts behind, and its files read them from their own folders.
for (const folder of ["src", "contributors"]) {
  const scripts = readdirSync(folder, { recursive: true }).filter((name) => name.endsWith(".sh"));
  for (const name of scripts) cpSync(join(folder, name), join("dist", folder, name));
}

/** A bundle has no such folders, so it gets each script's text. */
const inlineScripts = {
  name: "inline-scripts",
  transform: {
    filter: { code: "shellScript(", id: { exclude: /core\/shell-script\.js$/ } },
    handler(code, id) {
      const inlined = code.replace(/shellScript\("([^"]+)", import\.meta\.url\)/g, (_, path) =>
        JSON.stringify(shellScript(path, pathToFileURL(id).href)),
      );
      if (inlined.includes("shellScript("))
        this.error('Write shellScript("NAME.sh", import.meta.url), with a literal.');
      return inlined;
    },
  },
};

/** Their licences ask that these go with every copy. */
const licences = {
  name: "licences",
  generateBundle() {
    const folders = [...this.getModuleIds()].flatMap((id) => /^.*\/node_modules\/(@[^/]+\/)?[^/]+/.exec(id)?.[0] ?? []);
    const texts = [...new Set(folders)].sort().flatMap((folder) =>
      readdirSync(folder)
        .filter((name) => /^(licen[cs]e|notice)/i.test(name))
        .map((name) => `== ${folder.split("/node_modules/").at(-1)} ==\n\n${readFileSync(join(folder, name), "utf8")}`),
    );
    this.emitFile({ type: "asset", fileName: "LICENSES.txt", source: texts.join("\n") });
  },
};

const common = {
  platform: "node",
  // The comments would name where each package is installed, and the scheduler's tag is a digest of its file.
  experimental: { attachDebugInfo: "none" },
};

export default defineConfig([
  {
    ...common,
    input: { ...Object.fromEntries(entries), "typescript-hooks": "dist/src/stack/define/typescript-hooks.js" },
    external: /^@pulumi\//,
    resolve: { conditionNames: ["homeport-unbundled", "node", "default"] },
    plugins: [followYaml, inlineScripts, licences],
    output: { dir: "dist/bundle", format: "esm", cleanDir: true },
  },
  {
    ...common,
    // One file, which runs on the server with nothing installed but Node.
    input: "dist/src/server/scheduler/main.js",
    plugins: [followYaml, inlineScripts],
    output: { file: "dist/scheduler.mjs", format: "esm", codeSplitting: false },
  },
]);
