// The module `homeport/gitlab-resources`. State names it and its exports, so none of them may move.
import { HomeportError, type ResourceKind } from "homeport";
import { type GitlabApi, GitlabError } from "homeport/gitlab";
import { connect, isDown, routeOf } from "./connect.ts";
import type * as Inputs from "./inputs.ts";

export { GitlabRunner } from "../runner/registration.ts";

const MONTH = 30 * 24 * 60 * 60_000;

/** GitLab's documented way to a first token. A token may last a year at most. */
const MAKE_TOKEN = `user = User.admins.active.where(user_type: :human).order(:id).first
user.personal_access_tokens.where(name: 'homeport').destroy_all
token = user.personal_access_tokens.new(name: 'homeport', scopes: %w[api admin_mode], expires_at: 364.days.from_now)
token.organization ||= user.organizations.first if token.respond_to?(:organization)
token.set_token(STDIN.read)
token.save!`;

async function isLasting(api: GitlabApi): Promise<boolean> {
  try {
    const { expires_at } = await api.request<{ expires_at: string | null }>("GET", "personal_access_tokens/self");
    return expires_at === null || Date.parse(expires_at) > Date.now() + MONTH;
  } catch (error) {
    if (error instanceof GitlabError && error.status === 401) return false;
    throw error;
  }
}

export const GitlabToken: ResourceKind<Inputs.Token> = {
  read: async ({ gitlab }, context) => ({ lasting: await isLasting(await connect(gitlab, context)) }),

  async apply({ gitlab }, context) {
    if (await isLasting(await connect(gitlab, context))) return;
    await context.exec(gitlab.service ?? "", ["gitlab-rails", "runner", MAKE_TOKEN], { stdin: gitlab.token });
  },
};

interface StoredOwner extends Pick<Inputs.Owner, "name" | "visibility"> {
  readonly id: number;
  readonly description: string | null;
  readonly default_branch?: string | null;
}

/** Neither has `remove`: a repository is never deleted. */
function ownerKind(collection: "groups" | "projects", parentField: string): ResourceKind<Inputs.Owner> {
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
      const found = await (await connect(gitlab, context)).find<StoredOwner>(routeOf(collection, path));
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
      const found = await api.find<StoredOwner>(routeOf(collection, path));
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
    const found = await (await connect(inputs.gitlab, context)).find<Stored>(variableRoute(inputs));
    if (!found) return undefined;
    // Whatever someone put there may be a secret, and must not reach a diff. A hidden value is null.
    const value = (found.value ?? inputs.value) === inputs.value ? inputs.value : "(another value)";
    return { value, masked: found.masked, protected: found.protected, file: found.variable_type === "file" };
  },

  async apply(inputs, context) {
    const { gitlab, owner, path, environment, file, ...rest } = inputs;
    const api = await connect(gitlab, context);
    const body = { ...rest, raw: true, environment_scope: environment, variable_type: file ? "file" : "env_var" };
    if (await api.find(variableRoute(inputs))) await api.request("PUT", variableRoute(inputs), body);
    else await api.request("POST", `${routeOf(owner, path)}/variables`, body);
  },

  async remove(inputs, context) {
    if (!(await isDown(inputs.gitlab, context))) {
      await (await connect(inputs.gitlab, context)).remove(variableRoute(inputs));
    }
  },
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
  if (!(await api.find(routeOf("projects", path)))) return undefined;
  return (await api.list<StoredSchedule>(schedulesOf(path))).find((one) => one.description === description);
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
    const [found, body] = [await findSchedule(api, inputs), { ...rest, cron_timezone: timezone }];
    if (!found) return void (await api.request("POST", schedulesOf(path), body));
    // Only its owner may change a schedule.
    await api.request("POST", `${schedulesOf(path)}/${found.id}/take_ownership`);
    await api.request("PUT", `${schedulesOf(path)}/${found.id}`, body);
  },

  async remove(inputs, context) {
    if (await isDown(inputs.gitlab, context)) return;
    const api = await connect(inputs.gitlab, context);
    const found = await findSchedule(api, inputs);
    if (found) await api.remove(`${schedulesOf(inputs.path)}/${found.id}`);
  },
};
