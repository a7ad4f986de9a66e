import { HomeportError } from "../core/problem.ts";
import type { Engine, EngineIdentity } from "../engine/docker/engine.ts";

/** On another engine a stack would seem to be gone, and would be made again with no data. */
export async function assertEngineIs(engine: Engine, home: EngineIdentity | undefined): Promise<void> {
  const here = home && (await engine.identity());
  if (!here || here.id === home.id) return;
  const name = ({ id, name }: EngineIdentity): string => `${name} (${id.slice(0, 8)})`;
  throw new HomeportError({
    message: `this stack is on ${name(home)}, and is now pointed at ${name(here)}`,
    hint: "Nothing was changed. Check homeport:host, homeport:swarm, DOCKER_HOST and the Docker context.\nIf they are right, plain Pulumi has kept an earlier host: run `homeport up` once.\nTo move it with its data, run `homeport restore BACKUP`. To start anew there, run `homeport forget`.",
  });
}
