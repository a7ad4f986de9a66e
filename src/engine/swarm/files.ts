// A service's files are Swarm's own configs and secrets. Those cannot change, so each is named after its content.

import type { Container } from "../../command/parsers/docker.ts";
import { digest } from "../../core/data.ts";
import { refusalOf } from "../docker/errors.ts";
import { SWARM } from "../docker/labels.ts";
import { prepareFiles } from "../files/prepare.ts";
import type { ServiceName, ServiceUnit } from "../units.ts";
import { type Manager, serviceName } from "./manager.ts";

const SECTIONS = ["configs", "secrets"] as const;
/** A name has 64 characters, and a digest 16. */
const LONGEST_STEM = 47;

type Section = (typeof SECTIONS)[number];

export interface NativeFile {
  readonly section: Section;
  readonly source: string;
  readonly target: string;
  readonly uid: string;
  readonly gid: string;
  readonly mode: number;
}

/** Gives the swarm those of a service's files that it lacks. Owners are looked up in `image`, a container of its image. */
export async function storeFiles(manager: Manager, unit: ServiceUnit, image: Container): Promise<NativeFile[]> {
  const [files, stored] = await Promise.all([
    prepareFiles(manager, image, unit.files, unit.values),
    storedFiles(manager, unit),
  ]);
  const stem = serviceName(unit.project, unit.name);
  const label = { [SWARM.project]: unit.project, [SWARM.service]: unit.name };
  return Promise.all(
    files.map(async ({ path, content, mode, uid, gid }) => {
      const section: Section = unit.files[path]?.template === undefined ? "configs" : "secrets";
      const source = `${stem.slice(0, LONGEST_STEM)}.${digest([stem, path, content])}`;
      if (!stored[section].includes(source)) await manager.swarm.createFile(section, source, label, content);
      return { section, source, target: path, uid: String(uid), gid: String(gid), mode };
    }),
  );
}

/** Removes a service's files, but for those that it still uses. */
export async function removeFiles(
  manager: Manager,
  unit: ServiceName,
  kept: readonly NativeFile[] = [],
): Promise<void> {
  const stored = await storedFiles(manager, unit);
  for (const section of SECTIONS) {
    const unused = stored[section].filter((name) => !kept.some(({ source }) => source === name));
    // Swarm keeps any that a service names, as one that was rolled back does.
    await refusalOf(manager.swarm.removeFiles(section, unused));
  }
}

async function storedFiles(manager: Manager, { project, name }: ServiceName): Promise<Record<Section, string[]>> {
  const namesOf = async (section: Section): Promise<string[]> =>
    (await manager.swarm.listFiles(section, `${SWARM.project}=${project}`)).flatMap(({ Name, Labels }) =>
      Labels[SWARM.service] === name ? Name : [],
    );
  const [configs = [], secrets = []] = await Promise.all(SECTIONS.map(namesOf));
  return { configs, secrets };
}
