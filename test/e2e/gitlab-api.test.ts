import { readFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { beforeAll, expect, test, vi } from "vitest";
import { GitlabToken } from "../../contributors/gitlab/resources.ts";
import { removeFrom } from "../../contributors/gitlab/token.ts";
import { commentOnce, gitlabApi, openMergeRequest, publishRelease, runPipeline } from "../../src/gitlab/index.ts";
import { isTakenOver, propose } from "../../src/gitlab/proposal.ts";
import { commentsIn, mockGitlab, repositoryIn } from "../support/gitlab-mock.ts";
import { program } from "../support/programs.ts";
import { succeed } from "../support/run.ts";
import { scratchFolder } from "../support/scratch.ts";

const token = "glpat-for-the-test";

async function connected(answer) {
  const { url, requests } = await mockGitlab(answer);
  return { api: gitlabApi({ url, token }), requests, lines: () => requests.map(({ line }) => line) };
}

beforeAll(() => void vi.stubEnv("PATH", dirname(program("glab")) + delimiter + process.env.PATH));

test("the real glab follows pages, on a port and over plain HTTP", async () => {
  const { api, requests } = await connected((line) =>
    line.endsWith("page=1") ? [200, [1], { "x-next-page": "2" }] : [200, [2], { "x-next-page": "" }],
  );
  expect(await api.list("groups/a%2Fb/projects?archived=false")).toEqual([1, 2]);
  expect(requests).toMatchObject(
    [1, 2].map((page) => ({ line: `GET groups/a%2Fb/projects?archived=false&per_page=100&page=${page}`, token })),
  );
});

test.each([
  ["GET", 502, 2],
  ["PUT", 503, 2],
  ["POST", 429, 2],
  ["POST", 502, 1],
  ["GET", 403, 1],
])("a %s answered with %i is sent %i times", async (method, status, times) => {
  const { api, requests } = await connected(() =>
    requests.length === 1 ? [status, { message: `no, ${token}` }] : [200, "fine"],
  );
  const outcome = await api.request(method, "x").catch((error) => `${error.status}: ${error.message}`);
  expect(outcome).toBe(
    times === 2 ? "fine" : `${status}: GitLab answered ${method} x with HTTP ${status}\n  {"message":"no, [secret]"}`,
  );
  expect(requests).toHaveLength(times);
});

test("a private authority is trusted only when it is given", async () => {
  const cwd = scratchFolder();
  const request =
    "req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=own -addext subjectAltName=IP:127.0.0.1 -keyout key -out cert";
  await succeed(["openssl", ...request.split(" ")], { cwd });
  const [key, cert] = ["key", "cert"].map((name) => readFileSync(join(cwd, name), "utf8"));
  const { url } = await mockGitlab(() => [201, "fine"], { key, cert });
  expect(await gitlabApi({ url, token, ca: cert }).request("POST", "x")).toBe("fine");
  await expect(gitlabApi({ url, token }).request("POST", "x")).rejects.toThrow(/does not answer.*certificate/s);
});

test("a pipeline is awaited to its end, or to its time limit", async () => {
  const statuses = ["created", "running", "failed"];
  const { api, requests } = await connected(() => [
    200,
    { id: 5, status: statuses.shift() ?? "pending", web_url: "there" },
  ]);
  expect(await runPipeline(api, "team/app", { ref: "main", variables: { A: "@not-a-file" } })).toMatchObject({
    status: "failed",
  });
  expect(requests).toMatchObject([
    {
      line: "POST projects/team%2Fapp/pipeline",
      body: { ref: "main", variables: [{ key: "A", value: "@not-a-file" }] },
    },
    { line: "GET projects/team%2Fapp/pipelines/5" },
    {},
  ]);
  await expect(runPipeline(api, 7, { ref: "main", timeout: "1ms" })).rejects.toThrow("still pending");
});

test("a merge request and a release are made once, and then updated", async () => {
  const made = new Set();
  const { api, lines } = await connected((line, body) => {
    const kind = line.match(/merge_requests|releases/)[0];
    if (line.startsWith("POST")) made.add(kind);
    if (!line.startsWith("GET")) return [200, body];
    if (kind === "releases") return [made.has(kind) ? 200 : 404];
    const fromFork = { iid: 1, project_id: 7, source_project_id: 8 };
    return [200, [fromFork, ...(made.has(kind) ? [{ iid: 2, project_id: 7, source_project_id: 7 }] : [])]];
  });
  for (const title of ["one", "two"]) {
    expect(await openMergeRequest(api, 7, { source: "fix", target: "main", title })).toMatchObject({ title });
    expect(await publishRelease(api, 7, { tag: "app/v1", ref: "main", name: title })).toMatchObject({ name: title });
  }
  expect(lines().filter((line) => !line.startsWith("GET"))).toEqual([
    "POST projects/7/merge_requests",
    "POST projects/7/releases",
    "PUT projects/7/merge_requests/2",
    "PUT projects/7/releases/app%2Fv1",
  ]);
});

test("a comment takes the place of one's own, never of someone else's", async () => {
  const notes = [{ id: 1, author: { id: 2 }, body: "<!-- plan -->\ntheirs" }];
  const { api } = await connected(commentsIn(notes));
  for (const text of ["old", "new"]) await commentOnce(api, 7, { mergeRequest: 3, topic: "plan", text });
  expect(notes.map(({ body }) => body)).toEqual(["<!-- plan -->\ntheirs", "<!-- plan -->\nnew"]);
});

test("a proposal is one merge request, whose branch is written only when it is out of date and nobody else's", async () => {
  const repository = { commit: "a".repeat(40), files: ["stack.ts"], commits: [], mergeRequests: [] };
  const { api } = await connected(repositoryIn(repository));
  const proposal = () => ({
    project: "7",
    branch: "homeport/update-a",
    target: { branch: "main", commit: repository.commit },
  });
  const proposeText = (text) =>
    propose(api, proposal(), {
      title: "Update",
      description: text,
      files: [{ path: "stack.ts", content: Buffer.from(text), isNew: false }],
    });
  for (const text of ["one", "one", "two"]) await proposeText(text);
  repository.commit = "b".repeat(40);
  await proposeText("two");
  expect(repository.commits.map(({ files }) => files["stack.ts"])).toEqual(["one", "two", "two"]);
  expect([repository.mergeRequests, await isTakenOver(api, proposal())]).toMatchObject([
    [{ description: "two" }],
    false,
  ]);
  repository.head = "Keep the old version";
  expect(await isTakenOver(api, proposal())).toBe(true);
});

/** A stand-in for a stack's GitLab whose token has run out. As in the real one, making a token first revokes the last. */
async function withExpiredToken() {
  const state = { isValid: false, renewals: 0, failures: 0 };
  const { url } = await mockGitlab(() => (state.isValid ? [200, { expires_at: null, is_admin: true }] : [401]));
  const exec = async () => {
    state.renewals++;
    state.isValid = false;
    await sleep(500);
    if (state.failures-- > 0) throw new Error("the database is starting");
    state.isValid = true;
  };
  const gitlab = { url, token, service: "gitlab" };
  const context = { isRunning: async () => true, tool: () => [], exec };
  const remove = (path) => removeFrom(gitlab, context, (api) => api.remove(path));
  return { state, gitlab, context, remove };
}

test("resources that find the token expired at the same time renew it once", async () => {
  const { state, gitlab, context, remove } = await withExpiredToken();
  await Promise.all([remove("runners/1"), remove("runners/2"), GitlabToken.apply({ gitlab }, context)]);
  expect(state).toMatchObject({ isValid: true, renewals: 1 });
});

test("a renewal that fails does not fail the next one", async () => {
  const { state, remove } = await withExpiredToken();
  state.failures = 1;
  const outcomes = await Promise.allSettled([remove("runners/1"), remove("runners/2")]);
  expect(outcomes.map(({ status }) => status).sort()).toEqual(["fulfilled", "rejected"]);
  expect(state).toMatchObject({ isValid: true, renewals: 2 });
});
