// Finding Compose takes a start of it. The `homeport` command has done that before it runs Pulumi, and tells Pulumi's processes.

import type { Installation } from "../../command/binding.ts";

const FOUND_COMPOSE = "HOMEPORT_FOUND_COMPOSE";

export function composeVariable(found: Installation | undefined): Record<string, string | undefined> {
  return { [FOUND_COMPOSE]: found && JSON.stringify(found) };
}

export function inheritedCompose(): Installation | undefined {
  const text = process.env[FOUND_COMPOSE];
  return text ? JSON.parse(text) : undefined;
}
