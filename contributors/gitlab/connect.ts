import { HomeportError, type ResourceContext } from "homeport";
import { type GitlabApi, gitlabApi } from "homeport/gitlab";
import type { Access } from "./inputs.ts";

/** glab runs in a container beside GitLab, so the machine that deploys needs neither glab nor a way to reach GitLab. */
export async function connect({ service, ...connection }: Access, context: ResourceContext): Promise<GitlabApi> {
  if (await isDown({ service, ...connection }, context)) {
    throw new HomeportError({ message: `${service} is not running` });
  }
  return gitlabApi({ ...connection, launch: context.tool });
}

/** Nothing can be removed from a GitLab that is down, and that must not keep a stack from being destroyed. */
export async function isDown({ service }: Access, context: ResourceContext): Promise<boolean> {
  return service !== undefined && !(await context.isRunning(service));
}

export function routeOf(collection: string, path: string): string {
  return `${collection}/${encodeURIComponent(path)}`;
}
