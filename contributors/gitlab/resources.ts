// The module `homeport/gitlab-resources`. State names it and its exports, so none of them may move.

import { HomeportError, type ResourceKind } from "homeport";
import type { GitlabApi } from "homeport/gitlab";
import { connect, routeOf } from "./connect.ts";
import type * as Inputs from "./inputs.ts";
import { type Collection, findOwner, isStillAt, type StoredOwner } from "./owners.ts";
import { ensureToken, isLasting, removeFrom } from "./token.ts";

export { GitlabRunner } from "../runner/registration.ts";

export const GitlabToken: ResourceKind<Inputs.Token> = {
  read: async ({ gitlab }, context) => ({ lasting: await isLasting(await connect(gitlab, context)) }),

  apply: ({ gitlab }, context) => ensureToken(gitlab, context),
};

/** Neither has `remove`: a repository is never deleted. */
function ownerKind(collection: Collection, parentField: string): ResourceKind<Inputs.Owner> {
  const parentId = async (api: GitlabApi, parent: string): Promise<number> => {
    const namespace = await api.find<{ id: number }>(routeOf("namespaces", parent));
    if (namespace) return namespace.id;
    throw new HomeportError({
      message: `GitLab has no group or user "${parent}"`,
      hint: `Declare it first: group("${parent}").`,
    });
  };
  return {
    async read({ gitlab, path }, context) {
      const found = await findOwner(await connect(gitlab, context), collection, path);
      // A repository with no commit has no default branch yet.
      return (
        found && {
          name: found.name,
          visibility: found.visibility,
          description: found.description ?? "",
          defaultBranch: found.default_branch ?? undefined,
        }
      );
    },

    async apply({ gitlab, path, defaultBranch, ...given }, context) {
      const api = await connect(gitlab, context);
      const found = await findOwner(api, collection, path);
      const settings = { ...given, default_branch: defaultBranch };
      if (found) {
        const changes = Object.entries(settings).filter(
          ([key, value]) => value !== undefined && value !== found[key as keyof StoredOwner],
        );
        if (changes.length > 0) await api.request("PUT", `${collection}/${found.id}`, Object.fromEntries(changes));
        return;
      }
      const [, parent, last] = /^(?:(.*)\/)?(.*)$/.exec(path) ?? [];
      const place = { path: last, [parentField]: parent && (await parentId(api, parent)) };
      await api.request("POST", collection, { name: last, visibility: "private", ...settings, ...place });
    },
  };
}

export const GitlabGroup: ResourceKind<Inputs.Owner> = ownerKind("groups", "parent_id");
export const GitlabProject: ResourceKind<Inputs.Owner> = ownerKind("projects", "namespace_id");

function variableRoute({ owner, path, key, environment }: Inputs.Variable): string {
  return `${routeOf(owner, path)}/variables/${key}?${new URLSearchParams({ "filter[environment_scope]": environment })}`;
}

export const GitlabVariable: ResourceKind<Inputs.Variable> = {
  async read(inputs, context) {
    type Stored = { value: string | null; masked: boolean; protected: boolean; variable_type: string };
    const api = await connect(inputs.gitlab, context);
    const found = (await findOwner(api, inputs.owner, inputs.path)) && (await api.find<Stored>(variableRoute(inputs)));
    if (!found) return undefined;
    // Whatever someone put there may be a secret, and must not reach a diff. A hidden value is null.
    const value = (found.value ?? inputs.value) === inputs.value ? inputs.value : "(another value)";
    return { value, masked: found.masked, protected: found.protected, file: found.variable_type === "file" };
  },

  async apply(inputs, context) {
    const { gitlab, owner, path, environment, file, ...rest } = inputs;
    const api = await connect(gitlab, context);
    const body = { ...rest, raw: true, environment_scope: environment, variable_type: file ? "file" : "env_var" };
    if (await api.find(variableRoute(inputs))) return void (await api.request("PUT", variableRoute(inputs), body));
    const made = await api.request<{ environment_scope: string }>("POST", `${routeOf(owner, path)}/variables`, body);
    if (made.environment_scope === environment) return;
    // An Enterprise Edition with no licence drops the scope, and would give the value to every environment.
    await api.remove(variableRoute({ ...inputs, environment: made.environment_scope }));
    throw new HomeportError({
      message: `this GitLab cannot limit the variable ${inputs.key} of a group to an environment`,
      hint: "Set it on the group's projects.",
    });
  },

  remove: (inputs, context) =>
    removeFrom(inputs.gitlab, context, async (api) => {
      if (await isStillAt(api, inputs.owner, inputs.path)) await api.remove(variableRoute(inputs));
    }),
};

interface StoredSchedule extends Pick<Inputs.Schedule, "description" | "cron" | "ref" | "active"> {
  readonly id: number;
  readonly cron_timezone: string;
}

const schedulesOf = (path: string): string => `${routeOf("projects", path)}/pipeline_schedules`;

async function findSchedule(
  api: GitlabApi,
  { path, description }: Inputs.Schedule,
): Promise<StoredSchedule | undefined> {
  if (!(await findOwner(api, "projects", path))) return undefined;
  return (await api.list<StoredSchedule>(schedulesOf(path))).find((one) => one.description === description);
}

/** GitLab refuses a short ref that matches nothing, as every one does in a project with no commit. */
async function fullRef(api: GitlabApi, { path, ref }: Inputs.Schedule): Promise<string> {
  if (ref.startsWith("refs/")) return ref;
  const exists = (kind: string) => api.find(`${routeOf("projects", path)}/repository/${routeOf(kind, ref)}`);
  return !(await exists("branches")) && (await exists("tags")) ? `refs/tags/${ref}` : `refs/heads/${ref}`;
}

export const GitlabSchedule: ResourceKind<Inputs.Schedule> = {
  async read(inputs, context) {
    const found = await findSchedule(await connect(inputs.gitlab, context), inputs);
    // GitLab writes a short ref out in full.
    const ref = found?.ref.replace(/^refs\/(heads|tags)\//, "") === inputs.ref ? inputs.ref : found?.ref;
    return found && { cron: found.cron, ref, timezone: found.cron_timezone, active: found.active };
  },

  async apply(inputs, context) {
    const { gitlab, path, timezone, ...rest } = inputs;
    const api = await connect(gitlab, context);
    const found = await findSchedule(api, inputs);
    const body = { ...rest, ref: await fullRef(api, inputs), cron_timezone: timezone };
    if (!found) return void (await api.request("POST", schedulesOf(path), body));
    // Only its owner may change a schedule.
    await api.request("POST", `${schedulesOf(path)}/${found.id}/take_ownership`);
    await api.request("PUT", `${schedulesOf(path)}/${found.id}`, body);
  },

  remove: (inputs, context) =>
    removeFrom(inputs.gitlab, context, async (api) => {
      const found = (await isStillAt(api, "projects", inputs.path)) && (await findSchedule(api, inputs));
      if (found) await api.remove(`${schedulesOf(inputs.path)}/${found.id}`);
    }),
};
