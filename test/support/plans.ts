import { defineStack } from "homeport";
import { buildPlan } from "../../src/stack/build-plan.ts";

export function planOf(define, options, stackOptions) {
  return buildPlan(defineStack("test", define, stackOptions), options).unwrap();
}

/** Each mistake as "message | hint". */
export function mistakesOf(define, options, stackOptions) {
  return buildPlan(defineStack("test", define, stackOptions), options).match({
    ok: () => [],
    err: ({ problems }) =>
      problems.map(({ message, hint }) =>
        [message.replace(/\S+\.test\.ts:\d+/, "HERE"), hint].filter(Boolean).join(" | "),
      ),
  });
}
