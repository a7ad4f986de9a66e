import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { once } from "../../core/data.ts";
import { readText } from "../../core/text-file.ts";
import { DotEnv } from "./dotenv.ts";
import { evaluate, parseTemplate } from "./interpolate.ts";

export type Lookup = (name: string) => string | undefined;

/** The variables that Compose would see in a folder: the process's, and then those of `.env` or of the named files. */
export function variablesIn(
  folder: string,
  files: readonly string[] | undefined,
  // People run Compose in the project's folder, and homeport in its own.
  outer: Lookup = (name) => (name === "PWD" ? folder : process.env[name]),
): Lookup {
  const readAll = once(() => {
    const paths = files?.map((file) => resolve(folder, file)) ?? [join(folder, ".env")].filter(existsSync);
    return paths.reduce<Lookup>(
      (earlier, path) => {
        const file = new DotEnv(readText(path), path, (name) => outer(name) ?? earlier(name), { strict: false });
        return (name) => file.get(name) ?? earlier(name);
      },
      () => undefined,
    );
  });
  return (name) => outer(name) ?? readAll()(name);
}

/** What a template comes to now, or nothing if it is broken or a required variable is missing. */
export function currentValue(template: string, lookup: Lookup): string | undefined {
  try {
    return evaluate(parseTemplate(template), lookup, () => "");
  } catch {
    return undefined;
  }
}
