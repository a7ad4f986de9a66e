// No test may reach the machine's own engine, Pulumi login or secrets, even by mistake.
import { join } from "node:path";
import fc from "fast-check";
import { afterAll } from "vitest";
import { ROOT, removeScratchFolders, scratchFolder } from "./scratch.ts";

for (const name of Object.keys(process.env)) {
  if (/^(PULUMI|DOCKER|COMPOSE|HOMEPORT|GITLAB|GLAB)_/.test(name)) delete process.env[name];
}
const nowhere = scratchFolder();
Object.assign(process.env, {
  DOCKER_HOST: `unix://${join(nowhere, "no-engine.sock")}`,
  DOCKER_CONFIG: nowhere,
  PULUMI_HOME: nowhere,
  PULUMI_SKIP_UPDATE_CHECK: "true",
});

if (process.env.LAB_COVERAGE) {
  process.env.NODE_OPTIONS = `--require ${JSON.stringify(join(ROOT, "lab/coverage/record.cjs"))}`;
}

fc.configureGlobal({ seed: 20261220, numRuns: 200 });
afterAll(removeScratchFolders);
