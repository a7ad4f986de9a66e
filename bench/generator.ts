import { cpSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { run } from "../lab/cache.ts";
import type { Case } from "./measure.ts";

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

/** The generator and the type checker, in a user's project in `folder`. */
export function generatorCases(folder: string): Case[] {
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(resolve("."), join(folder, "node_modules/homeport"));
  symlinkSync(resolve("node_modules/@types"), join(folder, "node_modules/@types"));
  cpSync("schemas", join(folder, "schemas"), { recursive: true });
  const compilerOptions = {
    strict: true,
    noEmit: true,
    module: "nodenext",
    lib: ["es2023"],
    types: ["node"],
    skipLibCheck: true,
  };
  writeFileSync(join(folder, "tsconfig.json"), JSON.stringify({ compilerOptions, files: ["stack.mts"] }));
  writeFileSync(join(folder, "stack.mts"), STACK);

  const node =
    (script: string, ...args: string[]) =>
    () =>
      run([process.execPath, resolve(script), ...args], { cwd: folder });
  const forget = (): void => {
    for (const path of ["generated", "node_modules/.cache"]) {
      rmSync(join(folder, path), { recursive: true, force: true });
    }
  };
  return [
    { title: "generate everything", limit: 2000, prepare: forget, run: node("bin/homeport.js", "generate") },
    { title: "generate, nothing to do", limit: 500, run: node("bin/homeport.js", "generate") },
    { title: "tsc on a one-file stack", limit: 3000, run: node("node_modules/typescript/lib/tsc.js") },
  ];
}
