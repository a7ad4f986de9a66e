import { execute } from "../../command/execute.ts";
import { count } from "../../core/names.ts";
import { displayPath, HomeportError, indent } from "../../core/problem.ts";
import { compareVersions, parseVersion } from "../../core/version.ts";
import { Engine } from "../../engine/engine.ts";
import { assertComposeIsUsable } from "../../engine/preflight.ts";
import { findBackend } from "../pulumi/backend.ts";
import { findPulumi } from "../pulumi/install.ts";
import { Target } from "../target.ts";
import { paint, print } from "../terminal.ts";

/** The first that lets a refresh put drift into a diff. */
const OLDEST_PULUMI = "3.216.0";

export async function run(stack: string | undefined): Promise<number> {
  const engine = new Engine(process.cwd());
  const checks: Record<string, () => Promise<string>> = {
    Node: async () => process.versions.node,
    Pulumi: pulumiVersion,
    State: async () => findBackend(Target.resolve(stack).project).description,
    Engine: async () => {
      const { ServerVersion, Name } = await engine.info();
      return `Docker ${ServerVersion} on ${Name}${process.env.DOCKER_HOST ? `, at ${process.env.DOCKER_HOST}` : ""}`;
    },
    Compose: async () => (await assertComposeIsUsable(engine)) ?? "a development build",
    Stack: async () => {
      const target = Target.resolve(stack);
      const { services } = await target.plan({
        secrets: true,
        composeVersion: await engine.composeVersion().catch(() => undefined),
      });
      return `${displayPath(target.file)}, with ${count(Object.keys(services).length, "container")}`;
    },
  };

  const outcomes = await Promise.allSettled(Object.values(checks).map((check) => check()));
  for (const [index, title] of Object.keys(checks).entries()) {
    const outcome = outcomes[index];
    if (outcome?.status === "fulfilled") print(`${paint("green", "✓")} ${title.padEnd(8)} ${outcome.value}`);
    else if (outcome?.reason instanceof HomeportError) {
      print(`${paint("red", "✗")} ${title.padEnd(8)} ${indent(outcome.reason.message, " ".repeat(9)).trimStart()}`);
    } else {
      throw outcome?.reason;
    }
  }
  return outcomes.every(({ status }) => status === "fulfilled") ? 0 : 1;
}

async function pulumiVersion(): Promise<string> {
  const env = { PATH: (await findPulumi({ download: false })).unwrap(), PULUMI_SKIP_UPDATE_CHECK: "true" };
  const version = parseVersion((await execute(["pulumi", "version"], { env })).unwrap().stdout);
  if (version === undefined || compareVersions(version, OLDEST_PULUMI) >= 0) return version ?? "a development build";
  throw new HomeportError({
    message: `${version} is too old to show drift`,
    hint: `Install ${OLDEST_PULUMI} or later.`,
  });
}
