import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { readExactly, readText } from "../../core/text-file.ts";
import { DotEnv } from "../../documents/compose/dotenv.ts";
import { type Lookup, variablesIn } from "../../documents/compose/environment.ts";
import { evaluate, parseTemplate } from "../../documents/compose/interpolate.ts";
import type { EnvFileReference, FileReference, Plan, TemplateReference } from "./plan.ts";

/** The variables of the environment and of `.env`, and those in the services' env files. */
export class ProjectEnvironment {
  readonly lookup: Lookup;
  /** The variables that have been looked up. */
  readonly asked = new Set<string>();
  readonly #envFiles = new Map<string, ReadonlyMap<string, string>>();

  constructor(private readonly plan: Pick<Plan, "project" | "folder" | "envFiles">) {
    const outer = variablesIn(plan.folder, plan.envFiles);
    this.lookup = (name) => {
      this.asked.add(name);
      return name === "COMPOSE_PROJECT_NAME" ? plan.project : outer(name);
    };
  }

  hasFile(path: string): boolean {
    return existsSync(resolve(this.plan.folder, path));
  }

  /** The variables that a service's env file sets. A raw one takes each line as it is. */
  envFile({ file, raw }: Omit<EnvFileReference, "name">): ReadonlyMap<string, string> {
    const path = resolve(this.plan.folder, file);
    const read = (): ReadonlyMap<string, string> => {
      const text = readText(path);
      if (!raw) return new DotEnv(text, path, this.lookup, { strict: false }).all();
      return new Map([...text.matchAll(/^[ \t]*([^#=\s]+)=(.*)$/gm)].map(([, name = "", value = ""]) => [name, value]));
    };
    const variables = this.#envFiles.get(`${raw} ${path}`) ?? read();
    this.#envFiles.set(`${raw} ${path}`, variables);
    return variables;
  }

  valueOf(reference: TemplateReference | EnvFileReference | FileReference): string {
    if ("contentOf" in reference) return readExactly(resolve(this.plan.folder, reference.contentOf));
    if ("file" in reference) return this.envFile(reference).get(reference.name) ?? "";
    return evaluate(parseTemplate(reference.template), this.lookup, () => "");
  }
}
