import type { Problem } from "../../core/problem.ts";
import { unescapeAll } from "../../documents/compose/template.ts";
import type { Plan } from "../../stack/plan/plan.ts";
import type { Engine } from "../docker/engine.ts";
import { inspectImage } from "../docker/images.ts";

/** Finds services that mean to add to their image's command, and drop a part of it. Only the image itself can tell. */
export async function droppedCommands(engine: Engine, { services }: Plan): Promise<Problem[]> {
  const checks = Object.entries(services).map(async ([name, { spec, place, commandAdvice }]): Promise<Problem[]> => {
    if (commandAdvice === undefined || !spec.image || !Array.isArray(spec.command)) return [];
    const own = (await inspectImage(engine, spec.image))?.Config.Cmd ?? [];
    const given: readonly string[] = unescapeAll(spec.command);
    if (own.every((word) => given.includes(word))) return [];
    const command = JSON.stringify(own);
    const message = `${name} runs without the command of its image, which is ${command}`;
    return [{ message, hint: commandAdvice.replaceAll("{command}", () => command), place }];
  });
  return (await Promise.all(checks)).flat();
}
