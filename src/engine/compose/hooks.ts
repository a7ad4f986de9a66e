import { split } from "shlex";
import type { Container } from "../../command/parsers/docker.ts";
import { mapLeaves } from "../../core/data.ts";
import { MINUTE } from "../../core/duration.ts";
import { isOn } from "../../documents/compose/mounts.ts";
import { asMap } from "../../documents/compose/normalize.ts";
import { expand } from "../../stack/plan/variables.ts";
import type { Engine } from "../docker/engine.ts";
import type { ServiceUnit } from "../units.ts";

const HOOK_SILENCE = 15 * MINUTE;

/** Compose does these things when it starts a container, so a service that has them is started by Compose. */
export function needsComposeToStart(unit: ServiceUnit): boolean {
  const { spec } = unit;
  return hasInlineSources(unit) || [spec.pre_start, spec.post_start, spec.models].some(Boolean);
}

/** Whether it has configs or secrets that Compose copies into its containers. */
export function hasInlineSources({ sources }: ServiceUnit): boolean {
  return Object.values({ ...sources.configs })
    .concat(Object.values({ ...sources.secrets }))
    .some(({ file, external }) => !file && !external);
}

/** Runs a service's `pre_stop` commands in a running container, as `compose stop` would. */
export async function runPreStop(
  engine: Engine,
  { Id, State }: Container,
  { name, spec, values }: ServiceUnit,
): Promise<void> {
  const hooks = mapLeaves(spec.pre_stop ?? [], (leaf) =>
    typeof leaf === "string" ? expand(leaf, values) : leaf,
  ) as NonNullable<typeof spec.pre_stop>;
  for (const { command, user, privileged, working_dir, environment = {} } of State.Status === "running" ? hooks : []) {
    // Compose splits a command into words, and runs no shell.
    const words = typeof command === "string" ? split(command) : (command ?? []);
    const variables = Object.entries(asMap("environment", environment) as object).filter(([, value]) => value !== null);
    const env = Object.fromEntries(variables.map(([key, value]) => [key, String(value)]));
    await engine.docker.exec(
      Id,
      { command: words, user, privileged: isOn(privileged), workdir: working_dir, env },
      {
        title: `the pre_stop command of ${name}`,
        silence: HOOK_SILENCE,
        workOf: "command",
      },
    );
  }
}
