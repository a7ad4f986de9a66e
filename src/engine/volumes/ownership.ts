import type { Engine } from "../docker/engine.ts";
import { missingImages } from "../docker/images.ts";
import { readEntry } from "../files/archive.ts";
import { prepareFiles } from "../files/prepare.ts";
import { withScratch } from "./scratch.ts";

export interface Ownership {
  readonly uid: number;
  readonly gid: number;
  readonly mode: number;
}

const ROOT: Ownership = { uid: 0, gid: 0, mode: 0o755 };

/**
 * Whose a volume's files must be for a service to use them: the user that it is set to run as, or else the owner of that
 * folder in its image, which is whom an image that starts as root goes on to become.
 */
export async function dataOwnership(
  engine: Engine,
  project: string,
  { image = "", user }: { readonly image?: string; readonly user?: string },
  folder: string,
): Promise<Ownership> {
  if (!image || (await missingImages(engine, [image])).length > 0) return ROOT;
  return withScratch(engine, { project, image, user }, async (container) => {
    const { uid = 0, gid = 0, mode = ROOT.mode } = (await readEntry(engine, container.Id, folder))?.header ?? {};
    const [own] = await prepareFiles(engine, container, { [folder]: {} }, {});
    return own?.uid ? { uid: own.uid, gid: own.gid, mode } : { uid, gid, mode };
  });
}
