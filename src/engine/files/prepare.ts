import type { Container } from "../../command/parsers/docker.ts";
import { once } from "../../core/data.ts";
import { HomeportError } from "../../core/problem.ts";
import type { PlannedFile } from "../../stack/plan.ts";
import { expand } from "../../stack/variables.ts";
import type { Engine } from "../engine.ts";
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
  const [users, groups] = [table("/etc/passwd"), table("/etc/group")];

  const idsOf = async (owner: string): Promise<{ uid: number; gid: number }> => {
    const [user = "", group] = owner.split(":");
    const account =
      isNumber(user) || user === "root" || user === "" ? undefined : (await users()).find(([name]) => name === user);
    const uid = isNumber(user) ? user : user === "root" || user === "" ? "0" : account?.[2];
    const gid =
      group === undefined
        ? (account?.[3] ?? "0")
        : isNumber(group)
          ? group
          : (await groups()).find(([name]) => name === group)?.[2];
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
