// Node module hooks that run a user's TypeScript files. Every line stays where it is, so a mistake's place is exact.
import type { LoadFnOutput, LoadHook, ResolveFnOutput, ResolveHook, ResolveHookContext } from "node:module";
import { fileURLToPath } from "node:url";
import { transform } from "sucrase";
import { HomeportError, messageOf } from "../../core/problem.ts";
import { readText } from "../../core/text-file.ts";
import { inInstanceOf, relativeImport, sourceAt, TYPESCRIPT_URL } from "./typescript-files.ts";

const HOMEPORT = /^homeport(\/|$)/;
const PULUMI = /^@pulumi\/pulumi(\/|$)/;

/** For `module.register`, which runs it in another thread. */
export const resolve: ResolveHook = async (specifier, context, next) => {
  try {
    return inInstance(await next(...redirected(specifier, context)), specifier, context);
  } catch (error) {
    throw notFound(specifier, context) ?? error;
  }
};

/** For `module.register`, which runs it in another thread. */
export const load: LoadHook = (url, context, next) => (TYPESCRIPT_URL.test(url) ? compiled(url) : next(url, context));

type Context = Pick<ResolveHookContext, "conditions">;

/** For `module.registerHooks`. These also see `require`, which they leave alone. */
export const synchronousHooks = {
  resolve(
    specifier: string,
    context: ResolveHookContext,
    next: (specifier: string, context: ResolveHookContext) => ResolveFnOutput,
  ): ResolveFnOutput {
    if (!isImport(context)) return next(specifier, context);
    try {
      return inInstance(next(...redirected(specifier, context)), specifier, context);
    } catch (error) {
      throw notFound(specifier, context) ?? error;
    }
  },
  load(url: string, context: Context, next: (url: string, context: Context) => LoadFnOutput): LoadFnOutput {
    return TYPESCRIPT_URL.test(url) && isImport(context) ? compiled(url) : next(url, context);
  },
};

function isImport({ conditions }: Context): boolean {
  return ![...(conditions ?? [])].includes("require");
}

function redirected(specifier: string, context: ResolveHookContext): [string, ResolveHookContext] {
  // The homeport that is running, so that a stack file works wherever it lies.
  if (HOMEPORT.test(specifier)) return [specifier, { ...context, parentURL: import.meta.url }];
  return [relativeImport(specifier, context.parentURL ?? "") ?? specifier, context];
}

/** All stacks share homeport and Pulumi's SDK. */
function inInstance(resolved: ResolveFnOutput, specifier: string, { parentURL }: ResolveHookContext): ResolveFnOutput {
  const isShared = HOMEPORT.test(specifier) || PULUMI.test(specifier);
  return isShared ? resolved : { ...resolved, url: inInstanceOf(parentURL, resolved.url) };
}

/** Nothing if the import is not in one of the user's files. */
function notFound(specifier: string, { parentURL = "" }: ResolveHookContext): HomeportError | undefined {
  if (!TYPESCRIPT_URL.test(parentURL)) return undefined;
  const file = fileURLToPath(parentURL);
  const lines = readText(file).split("\n");
  const line = lines.findIndex((text) => text.includes(`${specifier}"`) || text.includes(`${specifier}'`)) + 1;
  const hint = specifier.startsWith(".") ? "Check the path." : "Check its spelling, or run npm install.";
  return new HomeportError({ message: `cannot find "${specifier}"`, hint, place: { file, line } });
}

function compiled(url: string): LoadFnOutput {
  const file = fileURLToPath(url);
  const text = sourceAt(url);
  try {
    const { code } = transform(text, { transforms: ["typescript"], disableESTransforms: true });
    return { format: "module", shortCircuit: true, source: code };
  } catch (error) {
    const { line, column } = (error as { loc?: { line: number; column: number } }).loc ?? {};
    const reason =
      error instanceof RangeError ? "it is nested too deeply" : messageOf(error).replace(/ \(\d+:\d+\)$/, "");
    throw new HomeportError({
      code: "syntax-error",
      message: `syntax error: ${reason}`,
      place: { file, line, column },
    });
  }
}
