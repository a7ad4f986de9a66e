import type { Container } from "../command/parsers/docker.ts";
import { unique } from "../core/data.ts";
import type { Problem } from "../core/problem.ts";
import { writtenVolumes } from "../documents/compose/mounts.ts";
import { engineName, type Plan } from "../stack/plan.ts";
import type { Engine } from "./engine.ts";
import { readFile } from "./files/archive.ts";
import { missingImages } from "./images.ts";
import { SCRATCH_MOUNT, withVolume } from "./scratch.ts";

/** Finds services that could not read the data on their volumes, from what is really on those volumes. */
export async function dataFormatProblems(engine: Engine, plan: Plan): Promise<Problem[]> {
  const guarded = Object.entries(plan.volumes).filter(([, { format }]) => format);
  if (guarded.length === 0) return [];
  const [volumes, containers] = await Promise.all([engine.volumes(), engine.containersOf(plan.project)]);

  const checks = guarded.map(async ([key, { spec, format }]): Promise<Problem[]> => {
    const volume = engineName(plan.project, key, spec);
    const [name, service] =
      Object.entries(plan.services).find(
        ([, one]) => one.kind === "service" && writtenVolumes(one.spec).includes(key),
      ) ?? [];
    if (!format || !service || !volumes.some(({ Name }) => Name === volume)) return [];
    const holders = containers.filter(({ Mounts }) => Mounts.some(({ Name }) => Name === volume));
    if (
      holders.some(({ State, Config }) => State.Health?.Status === "healthy" && Config.Image === service.spec.image)
    ) {
      return [];
    }

    const found = (await readFromVolume(engine, plan, volume, holders[0], format.files)).find(
      (text) => text !== format.expected,
    );
    if (found === undefined) return [];
    const message = `${name} needs data of version ${format.expected}, and the volume ${volume} holds version ${found}`;
    return [{ message, hint: format.advice.replaceAll("{found}", found), place: service.place }];
  });
  return (await Promise.all(checks)).flat();
}

/** The contents of those files that exist. With no container and no image to look through, there are none yet. */
async function readFromVolume(
  engine: Engine,
  plan: Plan,
  volume: string,
  holder: Container | undefined,
  files: readonly string[],
): Promise<string[]> {
  const read = async ({ Id }: Container, folder: string): Promise<string[]> =>
    (await Promise.all(files.map((file) => readFile(engine, Id, `${folder}/${file}`)))).flatMap(
      (text) => text?.trim() ?? [],
    );
  if (holder) return read(holder, holder.Mounts.find(({ Name }) => Name === volume)?.Destination ?? "");

  const images = unique(Object.values(plan.services).flatMap(({ spec }) => spec.image ?? []));
  const missing = await missingImages(engine, images);
  const image = images.find((one) => !missing.includes(one));
  return image ? withVolume(engine, { volume, image }, (scratch) => read(scratch, SCRATCH_MOUNT)) : [];
}
