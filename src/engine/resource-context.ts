import { argumentProblems, optionProblems, optionsObject, STRING, STRINGS } from "../core/options.ts";
import { HomeportError } from "../core/problem.ts";
import type { ResourceContext } from "../stack/define/resource.ts";
import type { Engine } from "./docker/engine.ts";
import { toolArguments } from "./docker/images.ts";
import { LENGTHY } from "./docker/limits.ts";

const EXEC_OPTIONS = optionsObject<NonNullable<Parameters<ResourceContext["exec"]>[2]>>({ stdin: STRING });

interface Home {
  readonly project: string;
  readonly toolImage?: string;
  /** By their names on the engine. */
  readonly networks?: readonly string[];
}

export async function resourceContext(
  engine: Engine,
  { project, toolImage, networks }: Home,
): Promise<ResourceContext> {
  const program = await engine.docker.program();
  const containerOf = async (service: string): Promise<string | undefined> =>
    (await engine.listContainers()).find(
      (one) => one.project === project && one.service === service && one.state === "running",
    )?.id;
  return {
    isRunning: async (service) => (await containerOf(service)) !== undefined,

    async exec(service, words, options = {}) {
      const problems = [
        ...argumentProblems("exec() that is the command", words, STRINGS),
        ...optionProblems("exec()", options, EXEC_OPTIONS),
      ];
      if (problems.length > 0) throw new HomeportError(problems);
      const { stdin = "" } = options;
      const container = await containerOf(service);
      if (!container) {
        throw new HomeportError({ message: `${service} is not running on ${(await engine.info()).Name}` });
      }
      const task = { title: `${words[0]} in ${service}`, silence: LENGTHY, workOf: "command", stdin } as const;
      return (await engine.docker.exec(container, { command: words }, task)).stdout;
    },

    tool(env) {
      if (!toolImage) throw new HomeportError({ message: "this resource has no toolImage" });
      return [...program, ...toolArguments(toolImage, networks, env)];
    },
  };
}
