import { cpSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { type Case, race } from "./measure.ts";
import { BenchProject } from "./project.ts";

const STACK = `import { defineStack } from "homeport";
import { minio, postgres, redis, traefik } from "homeport/contributors";

export default defineStack("home", (stack) => {
  stack.add(traefik({ domain: "lab.example.org" }));
  const [db, cache, store] = [stack.add(postgres()), stack.add(redis()), stack.add(minio())];
  const environment = { DATABASE: db.database("app").url, CACHE: cache.url, FILES: store.bucket("app").endpoint };
  const app = stack.service("app", (s) => s.image("app:1").environment(environment).healthcheck({ test: "true" }));
  stack.route({ host: "app", to: app.port(80), middlewares: [{ compress: {} }] });
});
`;

const compilerOptions = {
  strict: true,
  noEmit: true,
  module: "nodenext",
  lib: ["es2023"],
  types: ["node"],
  skipLibCheck: true,
};

export const GENERATOR_CASE: Case = {
  title: "generator and type checker",
  async run(folder) {
    const project = new BenchProject(folder, {
      "stack.mts": STACK,
      "tsconfig.json": JSON.stringify({ compilerOptions, files: ["stack.mts"] }),
    });
    cpSync("schemas", join(folder, "schemas"), { recursive: true });
    const forget = (): void => {
      for (const path of ["generated", "node_modules/.cache"]) {
        rmSync(join(folder, path), { recursive: true, force: true });
      }
    };
    const contenders = [
      { title: "generate everything", limit: 2, prepare: forget, run: () => project.homeport("generate") },
      { title: "generate, nothing to do", limit: 0.5, run: () => project.homeport("generate") },
      {
        title: "tsc on a one-file stack",
        limit: 3,
        run: () => project.run([process.execPath, resolve("node_modules/typescript/lib/tsc.js")]),
      },
    ];
    const medians = await race(contenders);
    return {
      medians: {},
      verdicts: contenders.map(({ title, limit }) => ({
        title,
        value: medians[title] ?? Number.NaN,
        unit: "s",
        limit,
      })),
    };
  },
};
