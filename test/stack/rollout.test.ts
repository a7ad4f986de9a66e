import { traefik } from "homeport/contributors";
import { expect, test } from "vitest";
import { planOf } from "../support/plans.ts";

test.each([
  ["nothing of its own", (s) => s, true],
  ["a shared volume", (s, stack) => s.mount(stack.volume("v", { shared: true }), "/v"), true],
  ["a read-only bind mount", (s) => s.volumes(["/srv:/srv:ro"]), true],
  ["a tmpfs", (s) => s.tmpfs(["/tmp"]), true],
  ["a volume", (s, stack) => s.mount(stack.volume("v"), "/v"), false],
  ["an anonymous volume", (s) => s.volumes(["/cache"]), false],
  ["a bind mount", (s) => s.volumes(["/srv:/srv"]), false],
  ["a host port", (s) => s.ports(["8000:80"]), false],
  ["another rollback policy", (s) => s.rollback("never"), false],
  ["startFirst(false)", (s) => s.startFirst(false), false],
  ["Compose's own stop-first", (s) => s.deploy({ update_config: { order: "stop-first" } }), false],
])("Compose and Swarm agree on whether a routed service with %s starts first", (_, change, expected) => {
  const define = (stack) => {
    stack.add(traefik({ domain: "lab.test" }));
    stack.route({ host: "app", to: stack.service("app", (s) => change(s.image("app"), stack)).port(80) });
  };
  const underCompose = planOf(define).services.app.startFirst !== undefined;
  const onSwarm = planOf(define, { swarm: true }).services.app.spec.deploy.update_config.order === "start-first";
  expect([underCompose, onSwarm]).toEqual([expected, expected]);
});
