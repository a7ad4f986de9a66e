import { canonical, mapLeaves, valueAt } from "../../core/data.ts";
import type { Model } from "../../core/model.ts";
import { Text } from "../../core/text.ts";
import { type Target, type Violation, validate } from "../validate.ts";
import { GoTemplate } from "./go-template.ts";

/** For a check, a handle counts as a string. A template may print a value of any type. */
export function settingViolations(model: Model, settings: unknown, target: Target): Violation[] {
  const checkable = canonical(mapLeaves(settings, (leaf) => (leaf instanceof Text ? "" : leaf)));
  return validate(model, checkable, target).filter(
    ({ path, code }) => !(code === "wrong-value" && valueAt(settings, path) instanceof GoTemplate),
  );
}
