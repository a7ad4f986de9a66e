import type { OptionsSchema, Secret } from "homeport";
import type { GitlabRbSettings } from "homeport/gitlab-rb";
import type { Minio } from "../minio.ts";
import type { Database } from "../postgres/database.ts";
import type { Redis } from "../redis.ts";
import { BOOLEAN, OBJECT, optionsObject, PORT, STRING, TEXT } from "../schema.ts";

export interface GitlabOptions {
  /** Chooses the image, and what settings are checked against. It has no default, since an upgrade must be your choice. */
  readonly version: string;
  /** By default `ce`. */
  readonly edition?: "ce" | "ee";
  readonly image?: string;
  /** The folder on the engine's host that has `config`, `logs` and `data` in it. By default, those are volumes. */
  readonly folder?: string;
  /** By default, the instance's name. */
  readonly host?: string;
  /** The container registry's host. By default `registry`. */
  readonly registry?: string | false;
  /** The host of Pages, whose sites are at `/GROUP/PROJECT`. By default `pages`, from 17.4. */
  readonly pages?: string | false;
  /** Up to 18.11. With an external `database`, it needs one of its own. */
  readonly mattermost?: { readonly host: string; readonly database?: Database };
  /** Where Git over SSH is published. By default, port 2222 on every address. */
  readonly ssh?: { readonly port?: number; readonly address?: string } | false;
  /** In place of the bundled Postgres. */
  readonly database?: Database;
  /** In place of the bundled Redis. */
  readonly redis?: Redis;
  /** Holds artifacts, uploads, packages and images, in place of GitLab's volume. */
  readonly objectStore?: Minio;
  /** Deploys although the database or Redis has a version that this GitLab does not support. */
  readonly allowUnsupportedVersions?: boolean;
  readonly smtp?: SmtpOptions;
  /** `small` is for a machine with about 4 GB: one web process, fewer workers and no monitoring. */
  readonly preset?: "small";
  /** As in gitlab.rb. These win over all that the other options set. */
  readonly omnibus?: GitlabRbSettings;
  /** Settings that the catalog lacks. They are passed on as they are. */
  readonly uncheckedOmnibus?: Readonly<Record<string, unknown>>;
}

export interface SmtpOptions {
  readonly host: string;
  /** By default 587, or 465 with `tls`. */
  readonly port?: number;
  /** By default `starttls`. */
  readonly security?: "starttls" | "tls" | "none";
  readonly from: string;
  readonly user?: string;
  readonly password?: Secret;
}

const DATABASE = { ...OBJECT, required: ["user"], expected: 'the result of stack.add(postgres()).database("NAME")' };
const HOST_OR_OFF = { type: ["string", "boolean"] };

export const OPTIONS_SCHEMA: OptionsSchema<GitlabOptions> = {
  version: {
    ...STRING,
    pattern: "^(1[6-9]|[2-9]\\d)\\.\\d+\\.\\d+$",
    expected: 'a version from 16 on, with all three numbers, such as "18.11.2"',
  },
  edition: { ...STRING, values: ["ce", "ee"] },
  image: STRING,
  folder: STRING,
  host: STRING,
  registry: HOST_OR_OFF,
  pages: HOST_OR_OFF,
  mattermost: optionsObject<GitlabOptions["mattermost"]>({ host: STRING, database: DATABASE }, ["host"]),
  ssh: { ...optionsObject<GitlabOptions["ssh"]>({ port: PORT, address: STRING }), type: ["object", "boolean"] },
  database: DATABASE,
  redis: { ...OBJECT, required: ["password"], expected: "the result of stack.add(redis())" },
  objectStore: { ...OBJECT, required: ["bucket"], expected: "the result of stack.add(minio())" },
  allowUnsupportedVersions: BOOLEAN,
  smtp: optionsObject<SmtpOptions>(
    {
      host: STRING,
      port: PORT,
      security: { ...STRING, values: ["starttls", "tls", "none"] },
      from: STRING,
      user: STRING,
      password: TEXT,
    },
    ["host", "from"],
  ),
  preset: { ...STRING, values: ["small"] },
  omnibus: OBJECT,
  uncheckedOmnibus: OBJECT,
};
