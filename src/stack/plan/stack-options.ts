import { canonical, formatPath } from "../../core/data.ts";
import { soundOptions } from "../../core/options.ts";
import { checkService } from "../../documents/compose/check.ts";
import { escapeAll } from "../../documents/compose/template.ts";
import type { StackOptions } from "../define/api.ts";
import type { Draft } from "../define/draft.ts";
import { STACK } from "../define/schemas.ts";
import type { StackDefinition } from "../define/stack.ts";

/** The options of `defineStack` that are sound. The others are reported. */
export function soundStackOptions(
  { options, site }: StackDefinition,
  draft: Draft,
  composeVersion?: string,
): StackOptions {
  const sound = soundOptions("defineStack()", options, STACK, (problems) => {
    for (const { message, hint } of problems) draft.report(site, message, hint);
  });
  if (!sound.defaults) return sound;
  const version = composeVersion ?? sound.compose;
  const violations = checkService("", canonical(escapeAll(sound.defaults)), { version });
  for (const { path, message, hint } of violations) {
    draft.report(site, `the option ${formatPath(["defaults", ...path.slice(2)])} of defineStack() ${message}`, hint);
  }
  return violations.length === 0 ? sound : { ...sound, defaults: {} };
}
