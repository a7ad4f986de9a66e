import { readFileSync } from "node:fs";
import { join } from "node:path";
import { deployPipeline, jobTemplates } from "homeport/gitlab-ci";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { ciDependencies } from "../../src/operations/ci/dependencies.ts";
import { buildPlan } from "../../src/stack/plan/build-plan.ts";
import homelab from "../../stacks/homelab.ts";
import { homeportIn } from "../support/in-process.ts";
import { HOMEPORT, run, succeed } from "../support/run.ts";
import { scratchFolder, scratchProject, stackSource } from "../support/scratch.ts";

test("ci writes the pipeline, again if asked, and never over someone else's", async () => {
  const folder = scratchProject({ "stacks/it's.ts": stackSource("home", ""), "mine.yml": "mine" });
  const homeport = homeportIn(folder);
  for (const _ of [1, 2]) expect(await homeport("ci")).toMatchObject({ exitCode: 0, stdout: ".gitlab-ci.yml\n" });
  expect(parse(readFileSync(join(folder, ".gitlab-ci.yml"), "utf8")).deploy).toMatchObject({
    resource_group: "production",
    environment: { name: "production" },
    script: ["npx homeport ci deploy 'it'\\''s'"],
  });
  expect(await homeport("ci", "--out", "mine.yml")).toMatchObject({
    exitCode: 1,
    stderr: expect.stringContaining("will not replace"),
  });
});

test("ci --from writes a pipeline of the user's own, with warnings for their GitLab", async () => {
  const source =
    'import { pipeline } from "homeport/gitlab-ci"; export default pipeline().job("a", { script: "b", identity: "google_cloud" });';
  const cwd = scratchProject({ "pipeline.ts": source });
  const { stderr } = await succeed([...HOMEPORT, "ci", "--from", "pipeline.ts", "--gitlab", "16.0"], { cwd });
  expect(stderr).toContain("warning: a.identity needs version");
  expect(parse(readFileSync(join(cwd, ".gitlab-ci.yml"), "utf8")).a.script).toBe("b");
});

test("the templates fit the deploy pipeline, in the oldest GitLab that a stack can run", () => {
  const builder = Object.entries(jobTemplates).reduce(
    (all, [name, job]) => all.job(name, job),
    deployPipeline({ stack: "home" }),
  );
  expect(builder.build({ version: "16.0" }).unwrap().warnings).toEqual([]);
});

test("the publish job names the project's registry, and leaves its token to npm", async () => {
  const cwd = scratchFolder();
  const env = { CI_API_V4_URL: "https://git.test:8443/api/v4", CI_PROJECT_ID: "7", CI_JOB_TOKEN: "the-token" };
  const { stdout } = await run(["sh", "-ec", ['npm() { echo "$@"; }', ...jobTemplates.publish.script].join("\n")], {
    cwd,
    env,
  });
  expect(stdout).toBe("publish --registry https://git.test:8443/api/v4/projects/7/packages/npm/");
  expect(readFileSync(join(cwd, ".npmrc"), "utf8")).toBe(
    "\n//git.test:8443/api/v4/projects/7/packages/npm/:_authToken=${CI_JOB_TOKEN}\n",
  );
});

test("a job depends only on its own GitLab and runner", () => {
  const plan = buildPlan(homelab).unwrap();
  const running = Object.entries(plan.services).map(([name, { spec }]) => ({
    Config: { Labels: { ...spec.labels, "com.docker.compose.service": name } },
  }));
  const servicesFor = (env) =>
    [...ciDependencies(plan, running, env).keys()].filter((name) => plan.services[name].kind === "service").sort();
  expect(servicesFor({ CI_SERVER_URL: "https://gitlab.com", CI_RUNNER_DESCRIPTION: "shared" })).toEqual([]);
  expect(servicesFor({ CI_SERVER_URL: "https://gitlab.lab.example.org" })).toEqual([
    "gitlab",
    "minio",
    "postgres",
    "redis",
    "traefik",
  ]);
});
