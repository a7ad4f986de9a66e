// No test may reach the machine's own engine, Pulumi login or secrets, nor Docker Hub, even by mistake.

import { delimiter, dirname, join } from "node:path";
import fc from "fast-check";
import { afterAll, expect, inject } from "vitest";
import { masker } from "../../src/core/mask.ts";
import "./no-docker-hub.cjs";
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
  LAB_KEYS: scratchFolder(),
});

const { testPath } = expect.getState();
const isStarter = testPath.endsWith("e2e/starter.test.ts");
// Recording makes a process twice as slow. The starter runs most commands, and the rest of the code is covered in process.
const isRecorded = process.env.LAB_COVERAGE && isStarter;
// The installed package runs under Pulumi's SDK just as it is.
const isQuick = !testPath.endsWith("matrix/package.test.ts");
process.env.NODE_OPTIONS = [
  "test/support/no-docker-hub.cjs",
  isRecorded && "lab/coverage/record.cjs",
  isQuick && "test/support/quick-pulumi.cjs",
  isQuick && "test/support/known-keys.cjs",
]
  .filter(Boolean)
  .map((file) => `--require ${JSON.stringify(join(ROOT, file))}`)
  .concat(isRecorded ? "--conditions=homeport-unbundled" : [])
  .join(" ");

// Node 26 keeps compiled code, and so starts homeport and Pulumi's hosts much sooner. The starter stays on the machine's Node.
const lab = inject("lab");
if (lab && isQuick && !isStarter) {
  process.env.LAB_NODE = lab.programs["node 26"];
  process.env.NODE_COMPILE_CACHE = lab.compileCache;
  for (const env of [process.env, lab.env]) env.PATH = dirname(process.env.LAB_NODE) + delimiter + env.PATH;
}

fc.configureGlobal({ seed: 20261220, numRuns: 200 });
afterAll(removeScratchFolders);
// Test files share a process, and one's secrets would be masked in the output of the next.
afterAll(() => masker.clear());
