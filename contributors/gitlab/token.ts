import type { ResourceContext } from "homeport";
import { type GitlabApi, GitlabError } from "homeport/gitlab";
import pLimit from "p-limit";
import { connect, isDown } from "./connect.ts";
import type { Access } from "./inputs.ts";

const MONTH = 30 * 24 * 60 * 60_000;
/** An expired or revoked token, and one whose user is blocked. */
const REFUSED = [401, 403];

/** GitLab's documented way to a first token. A token may last a year at most, and no two users can have the same. */
const MAKE_TOKEN = `value = STDIN.read
user = User.admins.active.where(user_type: :human).order(:id).first
abort 'GitLab has no administrator who is not blocked' unless user
PersonalAccessToken.find_by_token(value)&.destroy!
user.personal_access_tokens.where(name: 'homeport').destroy_all
token = user.personal_access_tokens.new(name: 'homeport', scopes: %w[api admin_mode], expires_at: 364.days.from_now)
token.organization ||= user.organizations.first if token.respond_to?(:organization)
token.set_token(value)
token.save!`;

/** Pulumi works on resources side by side, and a second renewal would revoke the token that the first has made. */
const oneAtATime = pLimit(1);

/** Whether the token is an administrator's, and works for another month. */
export async function isLasting(api: GitlabApi): Promise<boolean> {
  try {
    const { expires_at } = await api.request<{ expires_at: string | null }>("GET", "personal_access_tokens/self");
    if (expires_at !== null && Date.parse(expires_at) <= Date.now() + MONTH) return false;
    return (await api.request<{ is_admin?: boolean }>("GET", "user")).is_admin === true;
  } catch (error) {
    if (error instanceof GitlabError && REFUSED.includes(error.status)) return false;
    throw error;
  }
}

/** Makes the token anew, unless it is lasting. For a GitLab in the stack. */
export function ensureToken(gitlab: Access, context: ResourceContext): Promise<void> {
  const { service = "", token } = gitlab;
  return oneAtATime(async () => {
    if (await isLasting(await connect(gitlab, context))) return;
    await context.exec(service, ["gitlab-rails", "runner", MAKE_TOKEN], { stdin: token });
  });
}

/** A destroy deploys nothing first, so the token may have run out. Nothing is removed from a GitLab that is down. */
export async function removeFrom(
  gitlab: Access,
  context: ResourceContext,
  remove: (api: GitlabApi) => Promise<void>,
): Promise<void> {
  if (await isDown(gitlab, context)) return;
  const api = await connect(gitlab, context);
  await remove(api).catch(async (error) => {
    if (!gitlab.service || !(error instanceof GitlabError && REFUSED.includes(error.status))) throw error;
    await ensureToken(gitlab, context);
    await remove(api);
  });
}
