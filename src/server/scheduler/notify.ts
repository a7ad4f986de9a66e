import { setTimeout as sleep } from "node:timers/promises";
import type { Alarm } from "../../backup/alarms.ts";
import type { BackupSetup } from "../../backup/setup.ts";
import { maskedStart } from "../../core/mask.ts";
import { count } from "../../core/names.ts";
import type { Notices } from "../../core/notices.ts";
import { messageOf } from "../../core/problem.ts";
import { type EngineRecord, ofKind } from "../../engine/locking/records.ts";
import type { Orchestrator } from "../../engine/orchestrator.ts";
import { expand } from "../../stack/plan/variables.ts";

const TIMEOUT = 20_000;
/** Before each try. */
const PAUSES = [0, 2000, 10_000];
/** ntfy makes an attachment of a message of more than 4096 bytes. */
const LONGEST_MESSAGE = 1000;

/** Logs a message, and posts it to the stack's URL for a success. A late one would be wrong, so it is soon given up. */
export async function sendSuccess(setup: BackupSetup, message: string, notices: Notices): Promise<void> {
  notices.note(message);
  for (const pause of PAUSES) {
    await sleep(pause);
    if (await send(setup, "success", message, notices)) return;
  }
}

/** Posts the alarms among a project's records, oldest first. One that the URL does not take stays for the next look. */
export async function sendAlarms(
  { records }: Orchestrator,
  setup: BackupSetup,
  found: readonly EngineRecord[],
  notices: Notices,
): Promise<void> {
  for (const { name, data } of ofKind<Alarm>(found, "alarm").sort((a, b) => a.created - b.created)) {
    const { message, earlier, since } = data;
    const missed = earlier > 0 ? `${count(earlier, "earlier alarm")} since ${since} could not be sent. ` : "";
    if (!(await send(setup, "failure", missed + message, notices))) return;
    await records.remove([name]);
  }
}

/** Returns whether there is nothing more to do. */
export async function send(
  { plan, values }: BackupSetup,
  event: "success" | "failure",
  message: string,
  notices: Notices,
): Promise<boolean> {
  const template = plan.backups.notify[event];
  try {
    if (template) await post(expand(template, values).trim(), maskedStart(message, LONGEST_MESSAGE));
    return true;
  } catch (error) {
    const reason = messageOf(error instanceof Error && error.cause ? error.cause : error);
    notices.warn(`the URL for a ${event} could not be called: ${reason}`);
    return false;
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
