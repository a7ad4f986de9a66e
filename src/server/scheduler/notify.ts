import { setTimeout as sleep } from "node:timers/promises";
import type { BackupSetup } from "../../backup/setup.ts";
import { maskedStart } from "../../core/mask.ts";
import type { Notices } from "../../core/notices.ts";
import { messageOf } from "../../core/problem.ts";
import { expand } from "../../stack/plan/variables.ts";

const TIMEOUT = 20_000;
/** Before each try. */
const PAUSES = [0, 2000, 10_000];
/** ntfy makes an attachment of a message of more than 4096 bytes. */
const LONGEST_MESSAGE = 1000;

/** Logs a message, and posts it to the stack's URL for that event. */
export async function notify(
  { plan, values }: BackupSetup,
  event: "success" | "failure",
  message: string,
  notices: Notices,
): Promise<void> {
  notices.note(message);
  const template = plan.backups.notify[event];
  if (!template) return;
  for (const pause of PAUSES) {
    await sleep(pause);
    try {
      return await post(expand(template, values).trim(), maskedStart(message, LONGEST_MESSAGE));
    } catch (error) {
      const reason = messageOf(error instanceof Error && error.cause ? error.cause : error);
      notices.warn(`the URL for a ${event} could not be called: ${reason}`);
    }
  }
}

async function post(address: string, body: string): Promise<void> {
  const url = new URL(address);
  // `fetch` refuses a URL with a login in it.
  const login = `${decodeURIComponent(url.username)}:${decodeURIComponent(url.password)}`;
  const headers = login === ":" ? undefined : { authorization: `Basic ${Buffer.from(login).toString("base64")}` };
  Object.assign(url, { username: "", password: "" });
  const response = await fetch(url, { method: "POST", body, headers, signal: AbortSignal.timeout(TIMEOUT) });
  await response.body?.cancel();
  if (!response.ok) throw new Error(`it answered ${response.status}`);
}
