import { expect, test } from "vitest";
import { typeErrors } from "../support/types.ts";

test("wrong settings and options do not compile", async () => {
  const source = `import { defineStack } from "homeport";
import { postgres, redis, traefik } from "homeport/contributors";

export default defineStack("a", (stack) => {
  const cache = stack.add(redis());
  stack.service("a", (s) => s.image("a").stopSignal("SIGINT").environment({ URL: cache.url }).deadline("1m30s").with({ "x-own": 1 }));
  // @ts-expect-error
  stack.service("b", (s) => s.enviroment({}));
  // @ts-expect-error
  stack.service("c", (s) => s.healthcheck({ intervall: "1s" }));
  // @ts-expect-error
  stack.service("d", { cgroup: "hots" });
  // @ts-expect-error
  stack.service("e", (s) => s.deadline("soon"));
  // @ts-expect-error
  stack.add(traefik());
  // @ts-expect-error
  stack.add(traefik({ domain: "a", static: { entrypoints: {} } }));
  stack.add(postgres({ version: 12, image: "postgres:12" }));
  // @ts-expect-error
  stack.add(postgres({ version: 12 }));
  // @ts-expect-error
  stack.route({ host: "a", to: 8080 });
});`;
  expect(await typeErrors({ "stack.ts": source })).toBe("");
});
