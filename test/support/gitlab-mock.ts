import { once } from "node:events";
import { createServer } from "node:http";
import { createServer as createSecureServer } from "node:https";
import { onTestFinished } from "vitest";

/** A stand-in for GitLab's API on loopback. `answer` gets "GET projects/1" and the body, and gives [status, body, headers]. */
export async function mockGitlab(answer, tls) {
  const requests = [];
  const handle = async (request, response) => {
    const text = Buffer.concat(await request.toArray()).toString();
    const line = `${request.method} ${request.url.replace("/api/v4/", "")}`;
    const body = text ? JSON.parse(text) : undefined;
    requests.push({ line, body, token: request.headers["private-token"] });
    const [status, reply = {}, headers] = answer(line, body) ?? [404];
    response.writeHead(status, { "content-type": "application/json", ...headers }).end(JSON.stringify(reply));
  };
  const server = tls ? createSecureServer(tls, handle) : createServer(handle);
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close());
  return { url: `${tls ? "https" : "http"}://127.0.0.1:${server.address().port}`, requests };
}

/** Answers for one merge request's comments, kept in `notes`. */
export const commentsIn = (notes) => (line, body) => {
  if (line === "GET user") return [200, { id: 1 }];
  if (line.startsWith("GET")) return [200, notes];
  if (line.startsWith("POST")) {
    return [201, notes[notes.push({ id: notes.length + 1, author: { id: 1 }, ...body }) - 1]];
  }
  return [200, Object.assign(notes[line.match(/\d+$/)[0] - 1], body)];
};

/** Answers for one branch on top of `commit`, which has `files`, and for its merge requests. It refuses what GitLab does. */
export const repositoryIn = (repository) => (line, body) => {
  const { mergeRequests } = repository;
  if (line.includes("/repository/branches/")) return answerForBranch(repository, line);
  if (line.endsWith("/repository/commits")) return addCommit(repository, body);
  if (line.startsWith("GET")) return [200, mergeRequests];
  if (line.startsWith("PUT")) return [200, Object.assign(mergeRequests[0], body)];
  if (mergeRequests.length > 0 || !repository.head) return [409];
  return [201, mergeRequests[mergeRequests.push({ iid: 1, web_url: "https://git.test/1", ...body }) - 1]];
};

function answerForBranch(repository, line) {
  if (!repository.head) return [404];
  if (line.startsWith("GET")) return [200, { merged: false, commit: { message: repository.head } }];
  repository.head = undefined;
  repository.mergeRequests.length = 0;
  return [204];
}

function addCommit(repository, { start_sha, force, actions, commit_message }) {
  const fits = ({ action, file_path }) => (action === "update") === repository.files.includes(file_path);
  if (start_sha !== repository.commit || (repository.head && !force) || !actions.every(fits)) return [400];
  const files = actions.map(({ file_path, content, encoding = "utf8" }) => [
    file_path,
    Buffer.from(content, encoding).toString(),
  ]);
  repository.commits.push({ files: Object.fromEntries(files) });
  repository.head = commit_message;
  return [201];
}
