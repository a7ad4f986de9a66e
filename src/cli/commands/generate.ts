import { resolve } from "node:path";
import { CONFIG_FILE, type Config, readConfig } from "../../codegen/config.ts";
import { generate } from "../../codegen/generate.ts";
import { nextChange } from "../../codegen/watch.ts";
import { count } from "../../core/names.ts";
import { displayPath, HomeportError } from "../../core/problem.ts";
import { note, print } from "../terminal.ts";

interface Options {
  readonly check?: boolean;
  readonly watch?: boolean;
  readonly descriptions?: boolean;
  readonly config?: string;
}

export function run(options: Options): Promise<number> {
  return options.watch ? watch(options) : once(readConfig(options.config), options);
}

async function once(config: Config, { check, descriptions }: Options): Promise<number> {
  const { written, removed, unchanged } = await generate(config, { check, descriptions, onNote: note });
  for (const file of written) print(`${check ? "outdated" : "wrote"} ${displayPath(file)}`);
  for (const file of removed) print(`${check ? "stale" : "removed"} ${displayPath(file)}`);
  const isCurrent = written.length + removed.length === 0;
  if (isCurrent) note(`${count(unchanged.length, "file")} up to date.`);
  else if (check) note("Run `homeport generate`.");
  return check && !isCurrent ? 1 : 0;
}

/** Runs until it is interrupted. A broken input is reported, and the next change is waited for. */
async function watch(options: Options): Promise<never> {
  for (;;) {
    let changed: Promise<void> | undefined;
    try {
      const config = readConfig(options.config);
      changed = nextChange(config);
      await once(config, options);
    } catch (error) {
      if (!(error instanceof HomeportError)) throw error;
      note(`error: ${error.message}`);
    }
    await (changed ?? nextChange({ file: resolve(options.config ?? CONFIG_FILE) }));
  }
}
