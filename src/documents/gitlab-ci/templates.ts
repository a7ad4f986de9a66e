import { assertOptions, OBJECT, optionsObject, STRING } from "../../core/options.ts";
import { shellQuote } from "../../core/shell.ts";
import { type PipelineBuilder, pipeline } from "./builder.ts";
import type { Job } from "./model.ts";

const NODE_IMAGE = "node:24-trixie";
const INSTALL = "npm ci --cache .npm --prefer-offline";
const INSTALL_TOOLS =
  "command -v docker && command -v glab || (apt-get update && apt-get install -y --no-install-recommends docker-cli docker-compose glab)";

const SCHEDULED = '$CI_PIPELINE_SOURCE == "schedule"';
const MERGE_REQUEST = '$CI_PIPELINE_SOURCE == "merge_request_event"';
const DEFAULT_BRANCH = "$CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH";
/** A preview runs the branch's code with the stack's secrets. */
const TRUSTED = `${MERGE_REQUEST} && $CI_MERGE_REQUEST_SOURCE_PROJECT_ID == $CI_MERGE_REQUEST_PROJECT_ID && $CI_MERGE_REQUEST_SOURCE_BRANCH_PROTECTED == "true"`;

const NODE: Job = {
  image: NODE_IMAGE,
  cache: { key: { files: ["package-lock.json"] }, paths: [".npm"] },
  before_script: [INSTALL],
};

/** Jobs for a Node package. Spread one to change it: `{ ...jobTemplates.test, image: "node:20" }`. */
export const jobTemplates: Readonly<Record<"build" | "test" | "qualityGate" | "publish", Job>> = {
  build: { ...NODE, stage: "build", script: ["npm run build"], artifacts: { paths: ["dist"], expire_in: "1 week" } },
  test: {
    ...NODE,
    stage: "test",
    script: ["npm test"],
    artifacts: {
      when: "always",
      paths: ["coverage", "reports"],
      reports: { coverage_report: { coverage_format: "cobertura", path: "coverage/cobertura-coverage.xml" } },
    },
  },
  qualityGate: { ...NODE, stage: "test", needs: ["test"], script: ["npx homeport quality"] },
  publish: {
    ...NODE,
    stage: "deploy",
    rules: [{ if: "$CI_COMMIT_TAG" }],
    script: [
      'registry="$CI_API_V4_URL/projects/$CI_PROJECT_ID/packages/npm/"',
      // npm fills the variable in as it reads the file, so the token is in no file and no argument.
      `printf '\\n%s:_authToken=\${CI_JOB_TOKEN}\\n' "\${registry#*:}" >> .npmrc`,
      'npm publish --registry "$registry"',
    ],
  },
};

export interface DeployPipelineOptions {
  /** A name under `stacks/`, or a file's path. */
  readonly stack: string;
  /** GitLab's environment. By default `production`. */
  readonly environment?: string;
  /** Laid over every job that has the stack's secrets, such as `{ tags: ["deploy"] }`. */
  readonly privileged?: Job;
}

const DEPLOY_PIPELINE_SCHEMA = optionsObject<DeployPipelineOptions>(
  { stack: STRING, environment: STRING, privileged: OBJECT },
  ["stack"],
);

/** Checks a stack, shows a merge request's diff, deploys the default branch, and looks for drift and updates on a schedule. */
export function deployPipeline(options: DeployPipelineOptions): PipelineBuilder {
  assertOptions("deployPipeline()", options, DEPLOY_PIPELINE_SCHEMA);
  const { stack, environment = "production", privileged = {} } = options;
  const homeport = (command: string): string[] => [`npx homeport ${command} ${shellQuote(stack)}`];
  // One at a time, since each of them takes the state's lock or would read a deploy half done.
  const onEngine = { extends: ".engine", resource_group: environment };
  return pipeline()
    .stages("build", "test", "deploy")
    .workflow({ rules: [{ if: MERGE_REQUEST }, { if: SCHEDULED }, { if: DEFAULT_BRANCH }, { if: "$CI_COMMIT_TAG" }] })
    .job(".homeport", NODE)
    .job(".engine", { extends: ".homeport", before_script: [INSTALL_TOOLS, INSTALL], ...privileged })
    .job("check", {
      extends: ".homeport",
      stage: "test",
      script: homeport("check --no-secrets"),
      rules: [{ when: "on_success" }],
    })
    .job("preview", {
      ...onEngine,
      stage: "deploy",
      environment: { name: environment, action: "verify" },
      script: homeport("ci preview"),
      rules: [{ if: TRUSTED }],
    })
    .job("diff", {
      extends: ".homeport",
      stage: "test",
      script: homeport("ci diff"),
      rules: [{ if: TRUSTED, when: "never" }, { if: MERGE_REQUEST }],
    })
    .job("deploy", {
      ...onEngine,
      stage: "deploy",
      environment: { name: environment },
      interruptible: false,
      script: homeport("ci deploy"),
      rules: [{ if: SCHEDULED, when: "never" }, { if: DEFAULT_BRANCH }],
    })
    .job("drift", {
      ...onEngine,
      stage: "test",
      environment: { name: environment, action: "verify" },
      script: homeport("preview --exit-code"),
      rules: [{ if: SCHEDULED }],
    })
    .job("update", {
      ...onEngine,
      stage: "test",
      environment: { name: environment, action: "verify" },
      script: homeport("ci update"),
      rules: [{ if: `${SCHEDULED} && ${DEFAULT_BRANCH}` }],
    });
}
