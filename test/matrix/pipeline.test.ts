import { readFileSync, rmSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { Deployment, succeeded } from "../support/deployment.ts";
import { commentsIn, mockGitlab, repositoryIn } from "../support/gitlab-mock.ts";
import { program, quietEnvironment } from "../support/programs.ts";
import { HOMEPORT, run, succeed } from "../support/run.ts";
import { ROOT, scratchFolder, writeFiles } from "../support/scratch.ts";

describe("the pipeline that `homeport ci` writes, run by gitlab-ci-local in another checkout", () => {
  const stack = new Deployment("piped", { compose: "5.6" });
  const clone = join(scratchFolder(), "elsewhere");
  const quiet = {
    ...quietEnvironment(),
    npm_config_offline: "true",
    npm_config_audit: "false",
    npm_config_update_notifier: "false",
  };
  const git = async (cwd, ...args) =>
    (await succeed(["git", "-c", "user.name=test", "-c", "user.email=test@example.org", ...args], { cwd, env: quiet }))
      .stdout;
  const write = (word) =>
    stack.write(`stack.service("web", (s) => idle(s).environment({ WORD: "${word}", KEY: stack.secret("key") }));`);
  const push = async (word) => {
    write(word);
    await git(stack.folder, "commit", "--all", "--message", word);
    await git(clone, "pull");
  };
  /** Jobs that its rules leave out are not run, as in GitLab. */
  const pipeline = (variables, env = stack.env) => {
    const flags = Object.entries({ CI_DEFAULT_BRANCH: "main", ...variables }).flatMap(([name, value]) => [
      "--variable",
      `${name}=${value}`,
    ]);
    const PATH = dirname(program("glab")) + delimiter + stack.env.PATH;
    return run([program("gitlab-ci-local"), "--force-shell-executor", "--shell-isolation", ...flags], {
      cwd: clone,
      env: { ...env, ...quiet, PATH },
    });
  };
  const passed = ({ all }) => [...all.matchAll(/PASS +(\w+)/g)].map(([, job]) => job).sort();
  const mergeRequest = {
    CI_PIPELINE_SOURCE: "merge_request_event",
    CI_COMMIT_BRANCH: "",
    CI_MERGE_REQUEST_IID: 4,
    CI_MERGE_REQUEST_PROJECT_ID: 7,
    CI_MERGE_REQUEST_SOURCE_BRANCH_PROTECTED: true,
  };

  beforeAll(async () => {
    // The packages are linked in, so that `npm ci` needs no registry.
    const links = [
      `${ROOT} node_modules/homeport`,
      `${ROOT}node_modules/@pulumi node_modules/`,
      `${HOMEPORT[1]} node_modules/.bin/homeport`,
    ];
    const postinstall = ["mkdir -p node_modules/.bin", ...links.map((link) => `ln -s ${link}`)].join(" && ");
    const manifest = { name: "piped", type: "module", scripts: { postinstall } };
    writeFiles(stack.folder, {
      ".gitignore": "node_modules\nstate\npulumi-home\n.homeport\n",
      "package.json": JSON.stringify(manifest),
      "package-lock.json": JSON.stringify({ lockfileVersion: 3, packages: { "": { name: "piped" } } }),
    });
    await write("first").up();
    await succeeded(stack.homeport(["ci"]));
    await git(stack.folder, "init", "--initial-branch=main");
    await git(stack.folder, "add", ".");
    await git(stack.folder, "commit", "--message=first");
    await git(stack.folder, "clone", ".", clone);
  });
  afterAll(() => stack.discard());

  test("a trusted merge request gets the diff as one comment, which is updated in place", async () => {
    const notes = [];
    const { url } = await mockGitlab(commentsIn(notes));
    const variables = {
      ...mergeRequest,
      CI_MERGE_REQUEST_SOURCE_PROJECT_ID: 7,
      HOMEPORT_GITLAB_URL: url,
      HOMEPORT_GITLAB_TOKEN: "a-token",
    };
    await push("second");
    const result = await pipeline(variables);
    expect(passed(result), result.all).toEqual(["check", "preview"]);

    write("third");
    const PATH = dirname(program("glab")) + delimiter + stack.env.PATH;
    await succeeded(stack.homeport(["ci", "preview"], { env: { ...variables, PATH } }));
    expect(notes.map(({ body }) => body)).toEqual([expect.stringMatching(/```diff\n.*WORD: "first" => "third"/s)]);
  });

  test("a fork gets a diff of what is rendered, with no secret, state or engine", async () => {
    const base = await git(clone, "rev-parse", "HEAD");
    await push("third");
    const result = await pipeline(
      { ...mergeRequest, CI_MERGE_REQUEST_SOURCE_PROJECT_ID: 8, CI_MERGE_REQUEST_DIFF_BASE_SHA: base },
      {},
    );
    expect(passed(result), result.all).toEqual(["check", "diff"]);
    expect(result.all).toMatch(/- +WORD: second\n.*\+ +WORD: third/);
  });

  test("a schedule fails on drift, and withdraws updates that are no longer new", async () => {
    const repository = { head: "Update\n\nHomeport-Proposal: old", mergeRequests: [{ iid: 1 }] };
    const { url } = await mockGitlab(repositoryIn(repository));
    const result = await pipeline({
      CI_PIPELINE_SOURCE: "schedule",
      HOMEPORT_GITLAB_URL: url,
      HOMEPORT_GITLAB_TOKEN: "a-token",
    });
    expect([result.exitCode, passed(result), repository.mergeRequests], result.all).toEqual([
      1,
      ["check", "update"],
      [],
    ]);
    expect(result.all).toContain('WORD: "first" => "third"');
  });

  test("the default branch is deployed, and the first checkout then sees no change", async () => {
    const result = await pipeline({});
    expect(passed(result), result.all).toEqual(["check", "deploy"]);
    expect(await stack.exec("web", "sh", "-c", "echo $WORD")).toBe("third");
    expect((await stack.preview()).changes).toEqual([]);
  });

  test("a deploy job refuses to start on state or secrets that would be lost with it", async () => {
    const deploy = async (env) => (await stack.homeport(["ci", "deploy"], { env })).stderr;
    expect(await deploy({ PULUMI_BACKEND_URL: "" })).toContain("PULUMI_BACKEND_URL is not set");
    const settings = readFileSync(join(stack.folder, "Pulumi.piped.yaml"));
    rmSync(join(stack.folder, "Pulumi.piped.yaml"));
    expect(await deploy({})).toContain("commit that file");
    writeFiles(stack.folder, { "Pulumi.piped.yaml": settings });
    stack.write('stack.service("web", (s) => idle(s).volumes(["./data:/data"]));');
    expect(await deploy({})).toContain("web mounts ./data, which in a pipeline is a part of the job's own folder");
  });
});
