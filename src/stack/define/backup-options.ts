import type { Duration } from "../../core/duration.ts";
import type { Text } from "../../core/text.ts";
import type { Keep } from "../plan/plan.ts";

export interface BackupsOptions {
  /** As restic takes it, such as `sftp:user@host:/folder`. A path is on the server. */
  readonly repository: string | Text;
  /** Cron text. By default `0 4 * * *`, which is every day at four. */
  readonly schedule?: string;
  /** Cron text that says when to try the newest backup out in an isolated copy of the stack. By default, never. */
  readonly drill?: string;
  /** Such as `Europe/Berlin`. By default, the schedule goes by the server's clock. */
  readonly timeZone?: string;
  /** By default, every backup stays. */
  readonly keep?: Keep;
  /** How long a service may be paused while its last changes are copied. By default `90s`. After that, the backup fails. */
  readonly maxPause?: Duration;
  /** `false` keeps the schedule from reading a part of the repository each week. */
  readonly check?: boolean;
  /** URLs that get a POST: one when a scheduled backup, drill or check fails, and one when a scheduled backup succeeds. */
  readonly notify?: { readonly failure?: string | Text; readonly success?: string | Text };
  /** Variables for restic, such as AWS_ACCESS_KEY_ID. Where restic wants the path of a file, give `secret.file`. */
  readonly environment?: Readonly<Record<string, string | Text>>;
  /** For SFTP: a private key with no passphrase, and the host's lines of a `known_hosts` file. */
  readonly ssh?: { readonly key: string | Text; readonly knownHosts: string };
  /** The engine's socket on its host. By default DOCKER_SOCKET, or else /var/run/docker.sock. */
  readonly socket?: string;
}
