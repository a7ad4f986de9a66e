import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";
import { BaseSequencer, type TestSpecification } from "vitest/node";

const source = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

/** Unit tests run on the source. End-to-end tests run the built package, as a user's project does. */
const alias = [
  { find: /^homeport$/, replacement: source("src/index.ts") },
  { find: /^homeport\/contributors$/, replacement: source("contributors/index.ts") },
  { find: /^homeport\/(compose|traefik|gitlab-rb|gitlab-ci)$/, replacement: source("src/documents/$1/index.ts") },
  { find: /^homeport\/(command|gitlab)$/, replacement: source("src/$1/index.ts") },
  { find: /^homeport\/testing$/, replacement: source("src/testing.ts") },
  { find: /^homeport\/clients\/(.*)$/, replacement: source("generated/clients/$1.ts") },
];

/** The matrix runs these again on its older Docker and Compose, because the code that they test differs there. */
const ON_OLDER_RELEASES = ["adoption", "changes", "compose-features", "linked-mounts", "operations/anonymous-volumes"];

/** Vitest starts the largest files first. These are small but take long, so at the end each would leave a core idle. */
const LONGEST =
  /steps-on-|simulation\/years|matrix\/(imported-databases|folder-backups|restic|swarm|ssh|podman|package|docker|pipeline|updates|guides|faults|look-ahead|restoring-|second-release|real-stacks)|e2e\/(homelab|backups\/schedule)/;

class LongestFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const rank = ({ moduleId }: TestSpecification): number => Number(!LONGEST.test(moduleId));
    return (await super.sort(files)).sort((a, b) => rank(a) - rank(b));
  }
}

/** Vitest's own limit is one second, which one call to a busy engine can take. */
const expect = { poll: { timeout: 30_000 } };

const onTheLab = {
  globalSetup: ["test/support/lab.ts"],
  setupFiles: ["test/support/isolate.ts"],
  expect,
  testTimeout: 600_000,
  hookTimeout: 600_000,
};

export default defineConfig({
  test: {
    sequence: { sequencer: LongestFirst },
    // A test on the lab often waits for a container, so there each of CI's two cores has two.
    maxWorkers: process.env.LAB_RUN ? 4 : "100%",
    coverage: { include: ["{src,contributors}/**/*.ts"], reporter: ["json"], reportOnFailure: true },
    projects: [
      {
        resolve: { alias },
        test: {
          name: "unit",
          include: ["test/**/*.test.ts"],
          exclude: ["test/{e2e,matrix,simulation}/**"],
          // Loading the source again for each file would take as long as the tests.
          isolate: false,
          setupFiles: ["test/support/isolate.ts"],
          expect,
          testTimeout: 120_000,
        },
      },
      {
        resolve: { alias },
        test: {
          name: "simulation",
          include: ["test/simulation/*.test.ts"],
          setupFiles: ["test/support/isolate.ts"],
          testTimeout: 900_000,
        },
      },
      {
        resolve: { alias },
        test: { ...onTheLab, name: "e2e", include: ["test/e2e/**/*.test.ts"] },
      },
      {
        resolve: { alias },
        test: {
          ...onTheLab,
          name: "matrix",
          include: ["test/matrix/**/*.test.ts", ...ON_OLDER_RELEASES.map((name) => `test/e2e/${name}.test.ts`)],
        },
      },
    ],
  },
});
