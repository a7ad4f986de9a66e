import { diagnostic, readLocated } from "../diagnostic.ts";
import { type CommandFact, flagKey } from "../facts.ts";
import { flagFact } from "./flag.ts";
import { positionalsText } from "./usage.ts";

interface Page {
  readonly command?: string;
  readonly usage?: string;
  readonly deprecated?: boolean;
  readonly hidden?: boolean;
  readonly experimental?: boolean;
  readonly options?: readonly {
    readonly option: string;
    readonly shorthand?: string;
    readonly value_type?: string;
    readonly default_value?: string;
    readonly description?: string;
    readonly deprecated?: boolean;
    readonly hidden?: boolean;
    readonly experimental?: boolean;
    readonly os_type?: string;
  }[];
}

/** Reads the YAML pages that Docker's tools generate, one a command. `depth` is how many words name the program. */
export function readCobraYaml(files: readonly string[], depth: number): Map<string, CommandFact> {
  const facts = new Map<string, CommandFact>();
  for (const file of files) {
    const page = readLocated(file).value as Page | null;
    if (typeof page?.command !== "string") {
      throw diagnostic("bad-source", "this page names no command", { file, line: 1 });
    }
    const path = page.command.split(" ").slice(depth);
    const command = path.join(" ");
    facts.set(command, {
      usage: page.usage === undefined || !command ? undefined : positionalsText(page.usage, path),
      deprecated: page.deprecated || undefined,
      // Help leaves out what the engine at hand does not have.
      hidden: page.hidden || page.experimental || undefined,
      partial: (!command && !page.options) || undefined,
    });
    for (const { option, shorthand, value_type, default_value, experimental, os_type, ...rest } of page.options ?? []) {
      const name = `--${option}`;
      facts.set(
        flagKey(command, name),
        flagFact({
          ...rest,
          name,
          short: shorthand,
          type: value_type,
          default: default_value,
          hidden: rest.hidden || experimental || Boolean(os_type),
        }),
      );
    }
  }
  return facts;
}
