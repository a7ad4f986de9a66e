import type { Container } from "../command/parsers/docker.ts";
import { unique } from "../core/data.ts";
import type { Problem } from "../core/problem.ts";
import { type DataFormat, engineName, type Plan } from "../stack/plan.ts";
import { writerOf } from "../stack/relations.ts";
import type { Engine } from "./engine.ts";
import { readFile } from "./files/archive.ts";
import { missingImages } from "./images.ts";
import { SCRATCH_MOUNT, withVolume } from "./scratch.ts";
import { upgradeProblem } from "./upgrade-path.ts";

/** Finds services that could not read or migrate the data on their volumes, from what is really on those volumes. */
export async function dataFormatProblems(engine: Engine, plan: Plan): Promise<Problem[]> {
  const guarded = Object.entries(plan.volumes).filter(([, { format, upgrades }]) => format ?? upgrades);
  if (guarded.length === 0) return [];
  const [volumes, containers] = await Promise.all([engine.volumes(), engine.containersOf(plan.project)]);

  const checks = guarded.map(async ([key, { spec, format, upgrades }]): Promise<Problem[]> => {
    const volume = engineName(plan.project, key, spec);
    const [name = "", service] = writerOf(plan, key) ?? [];
    if (!service || !volumes.some(({ Name }) => Name === volume)) return [];
    const holders = containers.filter(({ Mounts }) => Mounts.some(({ Name }) => Name === volume));
    const holder = holders.find(({ State }) => State.Status === "running") ?? holders[0];
    const read = (files: readonly string[]): Promise<string[]> => readFromVolume(engine, plan, volume, holder, files);
    const isProven = holder?.State.Health?.Status === "healthy" && holder.Config.Image === service.spec.image;

    const problems = [
      format && !isProven ? formatProblem(name, volume, format, await read(format.files)) : undefined,
      upgrades && (await upgradeProblem(engine, name, upgrades, (await read([upgrades.file]))[0], holder)),
    ];
    return problems.flatMap((problem) => (problem ? { ...problem, place: service.place } : []));
  });
  return (await Promise.all(checks)).flat();
}

/** The version of the data on a volume, if that is not the one that the stack asks for. */
export async function foreignFormat(
  engine: Engine,
  plan: Plan,
  key: string,
  holder: Container,
): Promise<string | undefined> {
  const { spec = {}, format } = plan.volumes[key] ?? {};
  const texts = await readFromVolume(engine, plan, engineName(plan.project, key, spec), holder, format?.files ?? []);
  return texts.find((text) => text !== format?.expected);
}

function formatProblem(
  name: string,
  volume: string,
  { expected, advice }: DataFormat,
  texts: readonly string[],
): Problem | undefined {
  const found = texts.find((text) => text !== expected);
  if (found === undefined) return undefined;
  const message = `${name} needs data of version ${expected}, and the volume ${volume} holds version ${found}`;
  return { message, hint: advice.replaceAll("{found}", found) };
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
