import type { Container } from "../../command/parsers/docker.ts";
import { once } from "../../core/data.ts";
import { HomeportError } from "../../core/problem.ts";
import type { PlannedFile } from "../../stack/plan/plan.ts";
import { expand } from "../../stack/plan/variables.ts";
import type { Engine } from "../docker/engine.ts";
import { type ArchiveFile, readFile } from "./archive.ts";

type Values = Readonly<Record<string, string>>;

export function contentOf({ content = "", template }: PlannedFile, values: Values): string {
  return template === undefined ? content : expand(template, values);
}

/** Fills in secrets and settles owners. A file with a secret can be read by the service's user and nobody else. */
export function prepareFiles(
  engine: Engine,
  container: Pick<Container, "Id"> & { readonly Config: Pick<Container["Config"], "User" | "Image"> },
  files: Readonly<Record<string, PlannedFile>>,
  values: Values,
): Promise<ArchiveFile[]> {
  const table = (path: string) =>
    once(async () => ((await readFile(engine, container.Id, path)) ?? "").split("\n").map((line) => line.split(":")));
  const users = table("/etc/passwd");
  const groups = table("/etc/group");

  const accountOf = async (user: string): Promise<{ uid?: string; gid?: string }> => {
    if (user === "root" || user === "" || isNumber(user)) return { uid: isNumber(user) ? user : "0", gid: "0" };
    const [, , uid, gid] = (await users()).find(([name]) => name === user) ?? [];
    return { uid, gid };
  };
  const groupId = async (group: string): Promise<string | undefined> =>
    isNumber(group) ? group : (await groups()).find(([name]) => name === group)?.[2];

  const idsOf = async (owner: string): Promise<{ uid: number; gid: number }> => {
    const [user = "", group] = owner.split(":");
    const { uid, gid: ownGroup } = await accountOf(user);
    const gid = group === undefined ? ownGroup : await groupId(group);
    if (uid !== undefined && gid !== undefined) return { uid: Number(uid), gid: Number(gid) };
    throw new HomeportError({
      message: `a file is to belong to "${owner}", whom the image ${container.Config.Image} does not know`,
      hint: "Give the owner by number.",
    });
  };

  return Promise.all(
    Object.entries(files).map(async ([path, file]) => ({
      path,
      content: contentOf(file, values),
      mode: file.mode ?? (file.template === undefined ? 0o644 : 0o400),
      ...(await idsOf(file.owner ?? container.Config.User)),
    })),
  );
}

function isNumber(text: string): boolean {
  return /^\d+$/.test(text);
}
