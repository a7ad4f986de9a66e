import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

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

export default defineConfig({
  test: {
    maxWorkers: 2,
    coverage: { include: ["{src,contributors}/**/*.ts"], reporter: ["json"], reportOnFailure: true },
    projects: [
      {
        resolve: { alias },
        test: {
          name: "unit",
          include: ["test/**/*.test.ts"],
          exclude: ["test/e2e/**"],
          setupFiles: ["test/support/isolate.ts"],
          testTimeout: 30_000,
        },
      },
      {
        resolve: { alias },
        test: {
          name: "e2e",
          include: ["test/e2e/**/*.test.ts"],
          globalSetup: ["test/support/lab.ts"],
          setupFiles: ["test/support/isolate.ts"],
          testTimeout: 300_000,
          hookTimeout: 300_000,
        },
      },
    ],
  },
});
