import { HomeportError, type ResourceContext, type ResourceKind, shellScript } from "homeport";
import type { GitlabApi } from "homeport/gitlab";
import { connect, routeOf } from "../gitlab/connect.ts";
import type * as Inputs from "../gitlab/inputs.ts";
import { removeFrom } from "../gitlab/token.ts";
import { CONFIGURE_FILE } from "./config.ts";

interface Identity {
  readonly id: number;
  readonly token: string;
}

/** It is found by its description, so neither lost state nor an interrupted deploy makes a second one. */
async function findRunner(api: GitlabApi, { owner, description }: Inputs.Runner): Promise<number | undefined> {
  const found = owner && (await api.find<Identity>(routeOf(`${owner.type}s`, owner.path)));
  if (owner && !found) return undefined;
  const route = owner && `${owner.type}s/${found?.id}`;
  const list = `${route ? `${route}/runners` : "runners/all"}?type=${owner?.type ?? "instance"}_type`;
  return (await api.list<{ id: number; description: string }>(list)).find((one) => one.description === description)?.id;
}

/** What the service says when it tries its token. It exits with 0 when GitLab is out of reach, so its words count. */
async function tryToken(
  { service }: Inputs.Runner,
  id: number,
  context: ResourceContext,
): Promise<{ works: boolean; said: string }> {
  const script = shellScript("verify-token.sh", import.meta.url);
  const said = await context.exec(service, ["sh", "-c", script, String(id)]);
  return { works: /is (valid|alive)/.test(said), said };
}

async function create(api: GitlabApi, { owner, description }: Inputs.Runner, settings: object): Promise<Identity> {
  const scope = owner && {
    [`${owner.type}_id`]: (await api.request<Identity>("GET", routeOf(`${owner.type}s`, owner.path))).id,
  };
  return api.request("POST", "user/runners", {
    runner_type: `${owner?.type ?? "instance"}_type`,
    description,
    ...scope,
    ...settings,
  });
}

export const GitlabRunner: ResourceKind<Inputs.Runner> = {
  async read(inputs, context) {
    const api = await connect(inputs.gitlab, context);
    const id = await findRunner(api, inputs);
    if (id === undefined) return undefined;
    const [stored, { works }] = await Promise.all([
      api.request<{ tag_list: string[]; run_untagged: boolean; access_level: string }>("GET", `runners/${id}`),
      tryToken(inputs, id, context),
    ]);
    const { tag_list, run_untagged, access_level } = stored;
    return {
      tags: tag_list.sort(),
      runUntagged: run_untagged,
      protected: access_level === "ref_protected",
      connected: works,
    };
  },

  async apply(inputs, context) {
    const api = await connect(inputs.gitlab, context);
    const settings = {
      tag_list: inputs.tags,
      run_untagged: inputs.runUntagged,
      access_level: inputs.protected ? "ref_protected" : "not_protected",
    };
    const known = await findRunner(api, inputs);
    if (known !== undefined) {
      await api.request("PUT", `runners/${known}`, settings);
      if ((await tryToken(inputs, known, context)).works) return;
    }
    // GitLab shows a token once. If the service has lost it, the runner gets a new one.
    const { id, token } =
      known === undefined
        ? await create(api, inputs, settings)
        : { ...(await api.request<Identity>("POST", `runners/${known}/reset_authentication_token`)), id: known };
    await context.exec(inputs.service, ["sh", CONFIGURE_FILE, String(id)], { stdin: token });
    const { works, said } = await tryToken(inputs, id, context);
    if (!works) throw new HomeportError({ message: `${inputs.service} cannot sign in to GitLab`, hint: said.trim() });
  },

  remove: (inputs, context) =>
    removeFrom(inputs.gitlab, context, async (api) => {
      const id = await findRunner(api, inputs);
      if (id !== undefined) await api.remove(`runners/${id}`);
    }),
};
