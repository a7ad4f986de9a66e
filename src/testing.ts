// The module `homeport/testing`: what a contributor adds to a stack, with no engine and no Pulumi.
import type { Service } from "../generated/documents/compose-file.ts";
import { mapLeaves, mapValues } from "./core/data.ts";
import { namesIn, networksOf } from "./documents/compose/references.ts";
import type { Stack } from "./stack/define/api.ts";
import { defineStack } from "./stack/define/stack.ts";
import { buildPlan } from "./stack/plan/build-plan.ts";
import type { Plan } from "./stack/plan/plan.ts";
import { expand } from "./stack/plan/variables.ts";

/** In every text, a secret stands as `<secret NAME>`. */
export interface TestPlan {
  readonly services: Readonly<Record<string, TestService>>;
  readonly volumes: readonly string[];
  readonly secrets: readonly string[];
  /** The service behind each URL. */
  readonly routes: Readonly<Record<string, string>>;
  /** The inputs of each, by type and name: `GitlabProject team/app`. */
  readonly resources: Readonly<Record<string, Readonly<Record<string, unknown>>>>;
}

export interface TestService {
  readonly kind: "service" | "job";
  /** Its Compose settings, in their long forms. */
  readonly settings: Service;
  /** The content of each, by path. */
  readonly files: Readonly<Record<string, string>>;
  readonly waitsFor: readonly string[];
  readonly networks: readonly string[];
}

/** The plan of a stack named `test`. It throws whatever `homeport check` would report. */
export function testPlan(define: (stack: Stack) => unknown): TestPlan {
  return readable(buildPlan(defineStack("test", define)).unwrap());
}

/** The messages that `homeport check` would give, but for secrets that are not set. */
export function testMistakes(define: (stack: Stack) => unknown): string[] {
  const result = buildPlan(defineStack("test", define));
  return result.ok ? [] : result.error.problems.map(({ message }) => message);
}

function readable({ services, volumes, secrets, routes, resources, variables }: Plan): TestPlan {
  const names = mapValues(variables, (one, name) => ("secret" in one ? `<secret ${one.secret}>` : `<${name}>`));
  const plain = <T>(value: T): T =>
    mapLeaves(value, (leaf) => (typeof leaf === "string" ? expand(leaf, names) : leaf)) as T;
  return {
    services: mapValues(services, ({ kind, spec, files }) => ({
      kind,
      settings: plain(spec),
      files: mapValues(files, ({ content, template = "" }) => content ?? plain(template)),
      waitsFor: namesIn("services", spec),
      networks: networksOf(spec),
    })),
    volumes: Object.keys(volumes),
    secrets: Object.keys(secrets),
    routes: Object.fromEntries(routes.map(({ url, service }) => [url, service])),
    resources: mapValues(resources, ({ settings }) => plain(settings)),
  };
}
