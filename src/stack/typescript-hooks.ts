// Node module hooks that run a user's TypeScript files. Every line stays where it is, so a mistake's place is exact.
import type { LoadHook, ResolveHook } from "node:module";
import { fileURLToPath } from "node:url";
import { transform } from "sucrase";
import { HomeportError, messageOf } from "../core/problem.ts";
import { readText } from "../core/text-file.ts";

const TYPESCRIPT = /^file:.*\.m?ts$/;

/** Lets TypeScript files import each other as `./a.ts`, `./a.js` or `./a`. */
export const resolve: ResolveHook = async (specifier, context, next) => {
  // The homeport that is running, so that a stack file works wherever it lies.
  if (/^homeport(\/|$)/.test(specifier)) return next(specifier, { ...context, parentURL: import.meta.url });
  try {
    return await next(specifier, context);
  } catch (error) {
    if (!TYPESCRIPT.test(context.parentURL ?? "")) throw error;
    const stem = specifier.replace(/\.m?js$/, "");
    for (const candidate of specifier.startsWith(".") ? [`${stem}.ts`, `${stem}.mts`, `${stem}/index.ts`] : []) {
      try {
        return await next(candidate, context);
      } catch {}
    }
    const file = fileURLToPath(context.parentURL ?? "");
    const line =
      readText(file)
        .split("\n")
        .findIndex((text) => text.includes(`${specifier}"`) || text.includes(`${specifier}'`)) + 1;
    const hint = specifier.startsWith(".") ? "Check the path." : "Check its spelling, or run npm install.";
    throw new HomeportError({ message: `cannot find "${specifier}"`, hint, place: { file, line } });
  }
};

export const load: LoadHook = (url, context, next) => {
  if (!TYPESCRIPT.test(url)) return next(url, context);
  const file = fileURLToPath(url);
  const text = readText(file);
  try {
    return {
      format: "module",
      shortCircuit: true,
      source: transform(text, { transforms: ["typescript"], disableESTransforms: true }).code,
    };
  } catch (error) {
    const { line, column } = (error as { loc?: { line: number; column: number } }).loc ?? {};
    const reason =
      error instanceof RangeError ? "it is nested too deeply" : messageOf(error).replace(/ \(\d+:\d+\)$/, "");
    throw new HomeportError({ message: `syntax error: ${reason}`, place: { file, line, column } });
  }
};
