import { argumentProblems, optionProblems, optionsObject, STRING, STRINGS } from "../core/options.ts";
import { HomeportError } from "../core/problem.ts";
import type { ResourceContext } from "../stack/define/resource.ts";
import type { Engine } from "./docker/engine.ts";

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
  const { program } = (await engine.docker.detect()).unwrap();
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
      const [command = "", ...args] = words;
      const { stdin = "" } = options;
      const container = await containerOf(service);
      if (!container) {
        throw new HomeportError({ message: `${service} is not running on ${(await engine.info()).Name}` });
      }
      const exec = engine.docker.container.exec({ container, interactive: true, command, args });
      return (await engine.run(exec, { stdin })).stdout;
    },

    tool(env) {
      if (!toolImage) throw new HomeportError({ message: "this resource has no toolImage" });
      const run = engine.docker.container.run({
        image: toolImage,
        rm: true,
        interactive: true,
        entrypoint: "",
        logDriver: "none",
        network: networks,
        env,
      });
      const variables = Object.entries(engine.connection.env).map(([name, value]) => `${name}=${value}`);
      return [...(variables.length > 0 ? ["env", ...variables] : []), ...program, ...run.toArguments()];
    },
  };
}
