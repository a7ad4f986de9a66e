import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const made = [];

/** A folder with these files, removed when the test file ends. */
export function scratchFolder(files = {}) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "homeport-test-")));
  made.push(folder);
  writeFiles(folder, files);
  return folder;
}

export function writeFiles(folder, files) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
}

/** A user's project that has the built package installed. */
export function scratchProject(files = {}) {
  const folder = scratchFolder({
    "package.json": '{ "type": "module" }',
    "Pulumi.yaml": `name: test
main: Pulumi.js
runtime: { name: nodejs, options: { typescript: false } }
options: { refresh: always }
`,
    "Pulumi.js": 'export { default } from "homeport/program";',
    ...files,
  });
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(ROOT, join(folder, "node_modules/homeport"));
  for (const scope of ["@pulumi", "@types", "vitest"]) {
    symlinkSync(join(ROOT, "node_modules", scope), join(folder, "node_modules", scope));
  }
  return folder;
}

export function removeScratchFolders() {
  for (const folder of made.splice(0)) rmSync(folder, { recursive: true, force: true });
}

const CONTRIBUTORS =
  "app, backups, externalGitlab, gitlab, login, mariadb, minio, postgres, redis, runner, sharedMariadb, sharedPostgres, sharedTraefik, traefik";

/** A stack file whose function has this body. The body starts on line 4. */
export function stackSource(name, body) {
  return `import { defineContributor, defineStack, text } from "homeport";
import { ${CONTRIBUTORS} } from "homeport/contributors";
export default defineStack(${JSON.stringify(name)}, (stack) => {
${body}
});
`;
}
