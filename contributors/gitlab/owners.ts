// GitLab keeps answering for a project under every path that it has had, and keeps a deleted one for a while.

import { HomeportError } from "homeport";
import type { GitlabApi } from "homeport/gitlab";
import { routeOf } from "./connect.ts";
import type * as Inputs from "./inputs.ts";

export type Collection = "groups" | "projects";

/** What GitLab puts after the path of a group or a project that is to be deleted. */
const DELETED = /-(deletion_scheduled|deleted)-\d+(\/|$)/;

export interface StoredOwner extends Pick<Inputs.Owner, "name" | "visibility"> {
  readonly id: number;
  readonly description: string | null;
  readonly default_branch?: string | null;
  readonly full_path?: string;
  readonly path_with_namespace?: string;
  readonly marked_for_deletion_on?: string | null;
}

function pathOf({ path_with_namespace, full_path }: StoredOwner): string {
  return path_with_namespace ?? full_path ?? "";
}

function isAt(owner: StoredOwner, path: string): boolean {
  return pathOf(owner).toLowerCase() === path.toLowerCase();
}

/** The group or project at a path. Nothing, if the path is free. It throws if one has moved away, or awaits deletion there. */
export async function findOwner(
  api: GitlabApi,
  collection: Collection,
  path: string,
): Promise<StoredOwner | undefined> {
  const found = await api.find<StoredOwner>(routeOf(collection, path));
  if (!found || (!isAt(found, path) && DELETED.test(pathOf(found)))) return undefined;
  if (!isAt(found, path)) {
    throw new HomeportError({
      message: `${path} has been moved or renamed in GitLab, and is now ${pathOf(found)}`,
      hint: "Give the stack its new path, or move it back.",
    });
  }
  if (!found.marked_for_deletion_on) return found;
  throw new HomeportError({
    message: `${path} awaits deletion in GitLab`,
    hint: "Restore it there, or delete it for good so that it can be made anew.",
  });
}

/** What is in a project that has moved belongs to the resources under its new path, and must not be removed under the old. */
export async function isStillAt(api: GitlabApi, collection: Collection, path: string): Promise<boolean> {
  const found = await api.find<StoredOwner>(routeOf(collection, path));
  return found !== undefined && isAt(found, path);
}
