import type { Problem } from "../../core/problem.ts";
import { type DataFormat, engineName, type Plan } from "../../stack/plan/plan.ts";
import { writerOf } from "../../stack/plan/relations.ts";
import type { Orchestrator } from "../orchestrator.ts";
import { holderOf, type VolumeAccess } from "../volumes/access.ts";
import { upgradeProblem } from "./upgrade-path.ts";

/** Finds services that could not read or migrate the data on their volumes, from what is really on those volumes. */
export async function dataFormatProblems(
  orchestrator: Orchestrator,
  plan: Plan,
  except: readonly string[],
): Promise<Problem[]> {
  const { engine } = orchestrator;
  const guarded = Object.entries(plan.volumes).filter(
    ([key, { format, upgrades }]) => (format ?? upgrades) && !except.includes(key),
  );
  const volumes = guarded.length > 0 ? await engine.volumes() : [];

  const checks = guarded.map(async ([key, { spec, format, upgrades, isFolder }]): Promise<Problem[]> => {
    const volume = engineName(plan.project, key, spec);
    const [name = "", service] = writerOf(plan, key) ?? [];
    if (!service || !(isFolder || volumes.some(({ Name }) => Name === volume))) return [];
    const access = await orchestrator.storage.access(plan, key, {});
    const isInDoubt = format && !(await orchestrator.isHealthyOn(plan, name, service.spec.image ?? ""));
    const found = isInDoubt ? await mismatchedDataVersion(access, format) : undefined;
    const problems = [
      format &&
        found !== undefined && {
          message: `${name} needs data of version ${format.expected}, and the volume ${volume} holds version ${found}`,
          hint: format.advice.replaceAll("{found}", found),
        },
      upgrades &&
        (await upgradeProblem(
          engine,
          name,
          upgrades,
          (
            await access.read([upgrades.file])
          )[0],
          await holderOf(engine, plan, volume),
        )),
    ];
    return problems.flatMap((problem) => (problem ? { ...problem, place: service.place } : []));
  });
  return (await Promise.all(checks)).flat();
}

/** The version of the data on a volume, if that is not the one that the stack asks for. */
export async function mismatchedDataVersion(
  source: Pick<VolumeAccess, "read">,
  { files, pattern, expected }: DataFormat,
): Promise<string | undefined> {
  const versionIn = (text: string): string => (pattern && new RegExp(pattern).exec(text)?.[0]) || text;
  return (await source.read(files)).map(versionIn).find((version) => version !== expected);
}
