import {
  type Contributor,
  type Declared,
  defineContributor,
  type OptionsSchema,
  type ResourceHandle,
  type ResourceOptions,
  type Scope,
  type Secret,
  type ServiceHandle,
  type Text,
} from "homeport";
import { BOOLEAN, STRING } from "../schema.ts";
import { CRON_FIELDS, isCron } from "./cron.ts";
import type * as Inputs from "./inputs.ts";

const KINDS = "homeport/gitlab-resources";
const GLAB_IMAGE = "gitlab/glab:v1.74.0";
const PATH = /^\w[\w.-]*(\/\w[\w.-]*)*$/;

export interface VariableOptions {
  /** Hidden in job logs. By default, a secret is. */
  readonly masked?: boolean;
  /** Only for protected branches and tags. By default, a secret is. */
  readonly protected?: boolean;
  /** The environments that get it. By default all, `*`. */
  readonly environment?: string;
  /** Jobs get the path of a file with the value. */
  readonly file?: boolean;
}

type ScheduleOptions = Pick<Inputs.Schedule, "cron" | "ref"> & Partial<Pick<Inputs.Schedule, "timezone" | "active">>;

const GROUP_SCHEMA: OptionsSchema<Inputs.GroupSettings> = {
  name: STRING,
  description: STRING,
  visibility: { ...STRING, values: ["private", "internal", "public"] },
};
const PROJECT_SCHEMA: OptionsSchema<Inputs.ProjectSettings> = { ...GROUP_SCHEMA, defaultBranch: STRING };
const VARIABLE_SCHEMA: OptionsSchema<VariableOptions> = {
  masked: BOOLEAN,
  protected: BOOLEAN,
  environment: STRING,
  file: BOOLEAN,
};
const SCHEDULE_SCHEMA: OptionsSchema<ScheduleOptions> = {
  cron: STRING,
  ref: STRING,
  timezone: STRING,
  active: BOOLEAN,
};

/** A group or a project. */
export interface Owner extends ResourceHandle {
  readonly type: "group" | "project";
  readonly path: string;
  /** A CI variable. Its value is literal: `$` is not expanded. */
  variable(key: string, value: string | Text, options?: VariableOptions): void;
}

export interface Group extends Owner {
  group(name: string, options?: Inputs.GroupSettings): Group;
  project(name: string, options?: Inputs.ProjectSettings): Project;
}

export interface Project extends Owner {
  /** A pipeline schedule, known by its description. */
  schedule(description: string, options: ScheduleOptions): void;
}

/** A GitLab in the stack or outside it. What exists is adopted, and a group or project is never deleted. */
export interface Forge {
  group(path: string, options?: Inputs.GroupSettings): Group;
  /** A project in a group or under a user that exists, such as `root/notes`. */
  project(path: string, options?: Inputs.ProjectSettings): Project;
  /** @internal */
  readonly location: Location;
  /** @internal Makes a resource's options from its own inputs. */
  resourceOptions<T>(
    type: string,
    inputs: Declared<Omit<T, "gitlab">>,
    after: ResourceOptions["after"],
  ): ResourceOptions;
}

/** @internal */
export interface Location {
  /** As containers reach it. */
  readonly url: string | Text;
  readonly ca?: string | Text;
  readonly version?: string;
  /** For a GitLab outside the stack. */
  readonly token?: Secret;
  /** For a GitLab in the stack, with the public URLs that jobs use. */
  readonly local?: { readonly service: ServiceHandle; readonly web: string; readonly registry?: string };
}

/** @internal */
export function forgeOf(c: Scope, location: Location): Forge {
  const { url, ca, local } = location;
  const base = { module: KINDS, toolImage: GLAB_IMAGE };
  let access: { gitlab: Declared<Inputs.Access>; after: ResourceHandle[] } | undefined;
  /** The stack makes itself a token, but only once something needs one. */
  const signIn = (): NonNullable<typeof access> => {
    if (!local) return { gitlab: { url, ca, token: location.token ?? "" }, after: [] };
    const gitlab = { url, service: local.service.name, token: c.secret("api-token", { length: 20, minLength: 20 }) };
    return {
      gitlab,
      after: [c.resource("gitlab", { ...base, type: "GitlabToken", inputs: { gitlab, lasting: true } })],
    };
  };
  const resourceOptions: Forge["resourceOptions"] = (type, inputs, after = []) => {
    access ??= signIn();
    return {
      ...base,
      type,
      inputs: { ...(inputs as object), gitlab: access.gitlab },
      after: [...access.after, ...after],
    };
  };

  const owner = (type: Owner["type"], path: string, settings: object, parent?: ResourceHandle): Owner => {
    if (!PATH.test(path) || (type === "project" && !path.includes("/"))) {
      c.problem(`${JSON.stringify(path)} cannot be the path of a ${type}`, 'Give one such as "team/app".');
    }
    const kind = type === "group" ? "GitlabGroup" : "GitlabProject";
    const handle = c.resource(path, resourceOptions<Inputs.Owner>(kind, { ...settings, path }, parent && [parent]));
    const variable: Owner["variable"] = (key, value, options = {}) => {
      const inputs = { ...variableInputs(c, key, value, options), owner: `${type}s`, path } as const;
      const name = `${path} ${key}${inputs.environment === "*" ? "" : ` ${inputs.environment}`}`;
      c.resource(name, resourceOptions<Inputs.Variable>("GitlabVariable", inputs, [handle]));
    };
    return { ...handle, type, path, variable };
  };

  const project = (path: string, settings: Inputs.ProjectSettings = {}, parent?: ResourceHandle): Project => {
    const handle = owner("project", path, c.checkOptions("project()", settings, PROJECT_SCHEMA), parent);
    const schedule: Project["schedule"] = (description, options) => {
      const {
        cron = "",
        ref = "",
        timezone = "UTC",
        active = true,
      } = c.checkOptions("schedule()", options, SCHEDULE_SCHEMA);
      if (!isCron(cron) || !ref) {
        c.problem(
          `the schedule "${description}" needs a ref, and a cron of five fields such as "0 4 * * *"`,
          CRON_FIELDS,
        );
      }
      const inputs = { path, description, cron, ref, timezone, active };
      c.resource(`${path} ${description}`, resourceOptions<Inputs.Schedule>("GitlabSchedule", inputs, [handle]));
    };
    return { ...handle, schedule };
  };

  const groups = new Map<string, Group>();
  const parentOf = (path: string): Group | undefined => groups.get(String(path).replace(/\/?[^/]*$/, ""));
  const forge: Forge = {
    location,
    resourceOptions,
    project: (path, settings) => project(path, settings, parentOf(path)),
    group(path, settings = {}) {
      const group: Group = {
        ...owner("group", path, c.checkOptions("group()", settings, GROUP_SCHEMA), parentOf(path)),
        group: (name, options) => forge.group(`${path}/${name}`, options),
        project: (name, options) => forge.project(`${path}/${name}`, options),
      };
      groups.set(path, group);
      return group;
    },
  };
  return forge;
}

function variableInputs(c: Scope, key: string, value: string | Text, given: VariableOptions) {
  const options = c.checkOptions("variable()", given, VARIABLE_SCHEMA);
  const isSecret = typeof value !== "string" && value.holdsSecret;
  const { file = false, masked = isSecret && !file, protected: isProtected = isSecret, environment = "*" } = options;
  if (!/^\w{1,255}$/.test(key)) {
    c.problem(`${JSON.stringify(key)} cannot be the key of a variable`, 'Use letters, digits and "_".');
  }
  if (masked && typeof value === "string" && !/^\S{8,}$/.test(value)) {
    c.problem(`GitLab cannot mask the value of ${key}`, "A masked value has 8 characters or more, and no spaces.");
  }
  return { key, value, masked, protected: isProtected, environment, file };
}

export interface ExternalGitlabOptions {
  readonly url: string;
  /** An access token with the scope `api`. */
  readonly token: Secret;
  /** The authority behind its certificate, in PEM, if that is a private one. */
  readonly ca?: string | Text;
}

/** A GitLab that the stack does not run, for runners and projects. */
export const externalGitlab: Contributor<ExternalGitlabOptions, Forge> = defineContributor(
  "external-gitlab",
  (c, { url, token, ca }: ExternalGitlabOptions) => {
    if (url === undefined || typeof token !== "object") {
      c.problem(
        "externalGitlab() needs a url, and a token that is a secret",
        'Pass stack.requiredSecret("gitlab-token").',
      );
    }
    return forgeOf(c, { url, token, ca });
  },
  {
    url: { type: ["string"], pattern: "^https?://[^\\s/]", expected: "a URL that starts with http:// or https://" },
    token: {},
    ca: {},
  },
);
