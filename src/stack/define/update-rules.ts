import validRange from "semver/ranges/valid.js";
import { splitImage } from "../../core/image-name.ts";
import { reportOrThrow } from "../../core/mistakes.ts";
import { BOOLEAN, optionsObject, STRING, soundOptions } from "../../core/options.ts";
import { messageOf, type Problem } from "../../core/problem.ts";
import type { UpdateRules } from "../plan/plan.ts";

const SERIES = { ...STRING, pattern: "^\\d+(\\.\\d+)*$", expected: 'the start of a version, such as "17" or "3.7"' };
const SCHEMA = optionsObject<UpdateRules>({
  hold: BOOLEAN,
  range: STRING,
  pattern: STRING,
  waitDays: { type: ["number"], minimum: 0 },
  group: STRING,
  series: SERIES,
});

/** Reports what is wrong with the options of `updates()`, and returns the rest. */
export function soundUpdateRules(given: UpdateRules): UpdateRules {
  const rules = soundOptions("updates()", given, SCHEMA, reportOrThrow);
  reportOrThrow([...rangeProblems(rules), ...patternProblems(rules)]);
  return rules;
}

function rangeProblems({ range }: UpdateRules): Problem[] {
  if (range === undefined || validRange(range) !== null) return [];
  const hint = 'Write it as npm does: "1.x", "~1.4" or "<2.5".';
  return [
    { message: `the option range of updates() is ${JSON.stringify(range)}, which is no range of versions`, hint },
  ];
}

function patternProblems({ pattern = "" }: UpdateRules): Problem[] {
  try {
    RegExp(pattern);
    return [];
  } catch (error) {
    return [{ message: "the option pattern of updates() is no regular expression", hint: messageOf(error) }];
  }
}

/** Whether the version that a tag starts with starts with these numbers: `17.2-trixie` is in `17`, and not in `1`. */
export function isInSeries(tag: string, series: string): boolean {
  return `${/\d+(\.\d+)*/.exec(tag)?.[0]}.`.startsWith(`${series}.`);
}

/** The locked image counts for as long as the contributor asks for that software, in that series. */
export function chooseDefault(shipped: string, locked: string | undefined, series: string | undefined): string {
  if (typeof locked !== "string") return shipped;
  const { repository, tag } = splitImage(locked);
  const fits = repository === splitImage(shipped).repository && (series === undefined || isInSeries(tag, series));
  return fits ? locked : shipped;
}
