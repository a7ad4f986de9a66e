// What each options object of a stack may hold. `ANY` is for a value that has a check with a better message elsewhere.

import { composeFileModel, type Volume } from "../../../generated/documents/compose-file.ts";
import { mapValues } from "../../core/data.ts";
import type { SettingSchema } from "../../core/model.ts";
import {
  ANY,
  BOOLEAN,
  FUNCTION,
  OBJECT,
  type OptionsSchema,
  optionsObject,
  STRING,
  STRINGS,
} from "../../core/options.ts";
import type { DataFormat, UpgradePath } from "../plan/plan.ts";
import type {
  InstanceOptions,
  LiveFilesOptions,
  SecretOptions,
  ShareOptions,
  StackOptions,
  UseSharedOptions,
  VolumeOptions,
} from "./api.ts";
import { BACKUP_METHOD } from "./backup-method.ts";
import type { ResourceOptions } from "./resource.ts";
import type { HostPort, ProxyOptions, UrlRouteOptions } from "./route-options.ts";

const HANDLE: SettingSchema = { ...OBJECT, required: ["name"] };
const LENGTH: SettingSchema = { type: ["integer"], minimum: 0 };

export const STACK = optionsObject<StackOptions>({
  compose: { type: ["string", "number"] },
  defaults: OBJECT,
  keepDefaultNetwork: BOOLEAN,
  folder: STRING,
  envFile: { type: ["string", "array"], items: STRING },
  profiles: STRINGS,
});

export const INSTANCE: OptionsSchema<InstanceOptions> = { name: STRING, renamedFrom: STRING };

const BACKUP: SettingSchema = { ...BACKUP_METHOD, type: ["object", "boolean"], values: [false] };

const COMPOSE_VOLUME = composeFileModel.schema.properties?.volumes?.additionalProperties || {};

export const VOLUME: SettingSchema = {
  ...optionsObject<Omit<VolumeOptions, keyof Volume>>({
    // Compose's own settings are checked with the plan. They are here to be known, and to be suggested.
    ...mapValues(COMPOSE_VOLUME.properties ?? {}, () => ANY),
    folder: STRING,
    shared: BOOLEAN,
    format: optionsObject<DataFormat>(
      { files: STRINGS, pattern: STRING, expected: STRING, advice: STRING, adapt: STRINGS },
      ["files", "expected", "advice"],
    ),
    upgrades: optionsObject<UpgradePath>({ file: STRING, version: STRING, stops: STRINGS, ready: STRINGS }, [
      "file",
      "version",
      "stops",
    ]),
    backup: BACKUP,
  }),
  patternProperties: { "^x-": ANY },
};

export const SECRET = optionsObject<SecretOptions>({ length: ANY, minLength: LENGTH });

export const REQUIRED_SECRET = optionsObject<Pick<SecretOptions, "minLength">>({ minLength: LENGTH });

const PORT: SettingSchema = { type: ["integer"], minimum: 1, maximum: 65535 };
export const HOST_PORT = optionsObject<HostPort>({ hostPort: PORT }, ["hostPort"]);

export const ROUTE = optionsObject<UrlRouteOptions & Record<"tcp" | "udp", number>>({
  tcp: PORT,
  udp: PORT,
  selfSigned: BOOLEAN,
  login: { ...OBJECT, required: ["middleware"], expected: "the result of stack.add(login(…))" },
  host: ANY,
  path: ANY,
  to: ANY,
  middlewares: { type: ["array"], items: { type: ["string", "object"] } },
  encodedSlashes: BOOLEAN,
  longUploads: BOOLEAN,
  via: HANDLE,
});

export const RESOURCE = optionsObject<ResourceOptions>({
  module: ANY,
  type: ANY,
  inputs: ANY,
  after: { type: ["array"], items: OBJECT },
  toolImage: STRING,
});

export const PROXY = optionsObject<ProxyOptions>(
  {
    domain: ANY,
    origin: FUNCTION,
    authority: HANDLE,
    reroute: STRINGS,
    probe: STRINGS,
    hostnameSuffix: STRING,
    takesAllRoutes: BOOLEAN,
    serve: FUNCTION,
  },
  ["origin", "serve"],
);

export const LIVE_FILES = optionsObject<LiveFilesOptions>({ files: OBJECT, check: STRINGS, after: STRINGS }, ["files"]);

export const SHARE = optionsObject<ShareOptions>({ kind: STRING, details: ANY }, ["kind"]);
export const USE_SHARED = optionsObject<UseSharedOptions<unknown>>(
  { stack: STRING, kind: STRING, service: STRING, inDrill: FUNCTION },
  ["stack", "kind"],
);
