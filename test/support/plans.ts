import { defineStack } from "homeport";
import { mariadb, postgres, traefik } from "homeport/contributors";
import { buildPlan } from "../../src/stack/plan/build-plan.ts";
import { sharedServicesOf } from "../../src/stack/plan/shared.ts";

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

const EDGE = defineStack("edge", (stack) => {
  stack.add(traefik({ domain: "lab.test", shared: true, ports: { tcp: [2222] } }));
  stack.add(postgres({ shared: true }));
  stack.add(mariadb({ shared: true }));
});

/** The options of a plan beside a stack `edge` that shares all that can be shared. */
export const SHARED = {
  sharedBy: (stack) => (stack === "edge" ? sharedServicesOf(buildPlan(EDGE).unwrap()) : undefined),
};
