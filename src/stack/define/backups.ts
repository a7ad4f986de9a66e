import { parseDuration } from "../../core/duration.ts";
import type { SettingSchema } from "../../core/model.ts";
import { optionsObject, STRING } from "../../core/options.ts";
import { isTimeZone, scheduleMistake } from "../../core/schedule.ts";
import { Text } from "../../core/text.ts";
import { interpolated } from "../../documents/compose/template.ts";
import { SCHEDULER_IMAGE } from "../plan/backups.ts";
import type { Scope } from "./api.ts";
import type { BackupsOptions } from "./backup-options.ts";
import { type Contributor, defineContributor } from "./contributor.ts";
import type { DraftScope } from "./scope.ts";

const SOCKET = "/var/run/docker.sock";
const BACKEND = /^(\/|(sftp|rest|s3|b2|azure|gs|swift):.)/;

const TEXT: SettingSchema = { type: ["string", "object"] };
const COUNT: SettingSchema = { type: ["integer"], minimum: 1 };

/** Backs the stack up to a restic repository, on a schedule that runs on the server. */
export const backups: Contributor<BackupsOptions, void> = defineContributor("backups", addBackups, {
  repository: TEXT,
  schedule: STRING,
  drill: STRING,
  timeZone: STRING,
  keep: optionsObject<NonNullable<BackupsOptions["keep"]>>({
    last: COUNT,
    hourly: COUNT,
    daily: COUNT,
    weekly: COUNT,
    monthly: COUNT,
    yearly: COUNT,
  }),
  maxPause: STRING,
  check: { type: ["boolean"] },
  notify: optionsObject<NonNullable<BackupsOptions["notify"]>>({ failure: TEXT, success: TEXT }),
  environment: { type: ["object"], propertyNames: { pattern: "^[A-Za-z_]\\w*$" }, additionalProperties: TEXT },
  ssh: optionsObject<NonNullable<BackupsOptions["ssh"]>>({ key: TEXT, knownHosts: STRING }, ["key", "knownHosts"]),
  socket: STRING,
});

function addBackups(c: Scope, options: BackupsOptions): void {
  checkRepository(c, options);
  checkSchedule(c, options);
  const source = options.socket ?? interpolated(`\${DOCKER_SOCKET:-${SOCKET}}`);
  const { name } = c.service("backups", (s) =>
    s
      .image(SCHEDULER_IMAGE)
      .pullPolicy("never")
      .entrypoint(["node", "/usr/local/bin/homeport-scheduler.mjs"])
      .volumes([{ type: "bind", source, target: SOCKET }])
      // SELinux would keep it from the socket.
      .securityOpt(["label=disable"])
      .networkMode("host")
      // These two also where the stack has no defaults, since it must come back after a reboot.
      .restart("unless-stopped")
      .logging({ driver: "json-file", options: { "max-size": "10m", "max-file": "3" } })
      .stopGracePeriod("1m")
      .healthcheck({ test: ["CMD", "docker", "version", "--format={{.Server.Version}}"], interval: "1m" })
      .deadline("30s"),
  );
  (c as DraftScope).declareBackups({ options, service: name, password: c.secret("password") });
}

function checkRepository(c: Scope, { repository, ssh, notify = {} }: BackupsOptions): void {
  const start = startOf(repository);
  if (repository === undefined || (start !== undefined && !BACKEND.test(start))) {
    c.problem(
      "backups() needs a repository that restic can reach",
      'Give an absolute path on the server, or an address such as "sftp:user@host:/folder", "rest:https://host/" or "s3:host/bucket".',
    );
  }
  if (start?.startsWith("sftp:") && !ssh) {
    c.problem(
      "a repository over SFTP needs a key, and the key of its host",
      'Add ssh: { key: stack.requiredSecret("backup-key"), knownHosts: "…" }, with what `ssh-keyscan HOST` prints.',
    );
  }
  for (const [event, url] of Object.entries(notify)) {
    if (!mayBeUrl(url)) c.problem(`notify.${event} must be an http or https URL, with a host`);
  }
}

/** Of a text with a secret in it, only the start is known. */
function mayBeUrl(value: string | Text | undefined): boolean {
  const start = startOf(value);
  if (start === undefined) return true;
  return /^https?:\/\//.test(start) && ((value instanceof Text && value.holdsSecret) || URL.canParse(start));
}

/** Nothing for a text that starts with a secret. */
function startOf(value: string | Text | undefined): string | undefined {
  const first = value instanceof Text ? value.parts.find((part) => part !== "") : value;
  return typeof first === "string" ? first : undefined;
}

function checkSchedule(c: Scope, { schedule, drill, timeZone, maxPause }: BackupsOptions): void {
  if (typeof maxPause === "string" && !parseDuration(maxPause)) {
    c.problem(`the option maxPause cannot be ${JSON.stringify(maxPause)}`, 'Give a length of time, such as "10m".');
  }
  for (const [option, cron] of Object.entries({ schedule, drill })) {
    const mistake = typeof cron === "string" && scheduleMistake(cron);
    if (!mistake) continue;
    c.problem(
      `the option ${option} cannot be ${JSON.stringify(cron)}: ${mistake}`,
      'Give the minute, hour, day, month and weekday. "0 4 * * *" is every day at four.',
    );
  }
  if (typeof timeZone === "string" && !isTimeZone(timeZone)) {
    c.problem(`${JSON.stringify(timeZone)} is not a time zone`, 'Give a name such as "Europe/Berlin".');
  }
}
