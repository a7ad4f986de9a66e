// What went wrong while nobody was looking waits on the engine until the user has been told, so it outlasts a reboot and a URL that is down.

import { ofKind } from "../engine/locking/records.ts";
import type { BackupContext } from "./steps.ts";

export interface Alarm {
  /** Only the newest alarm of a subject waits, or a URL that comes back would get hundreds. */
  readonly subject: string;
  readonly message: string;
  /** When the first was raised that the user has not heard of. */
  readonly since: string;
  /** How many earlier ones it stands for. */
  readonly earlier: number;
}

export async function raiseAlarm(
  { orchestrator: { records }, project, reporter }: Pick<BackupContext, "orchestrator" | "project" | "reporter">,
  subject: string,
  message: string,
): Promise<void> {
  reporter.note(message);
  const waiting = ofKind<Alarm>(await records.list(project), "alarm").filter(({ data }) => data.subject === subject);
  const { since = new Date().toISOString(), earlier = -1 } = waiting[0]?.data ?? {};
  await records.add(project, "alarm", { subject, message, since, earlier: earlier + 1 } satisfies Alarm);
  await records.remove(waiting.map(({ name }) => name));
}
