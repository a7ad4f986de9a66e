import { count } from "../../core/names.ts";
import { displayPath } from "../../core/problem.ts";
import { openEngine } from "../../operations/context/open.ts";
import { backupNamed } from "../../operations/data/open-backup.ts";
import { pinToBackup } from "../../operations/updates/backup-images.ts";
import { pin } from "../../operations/updates/pin.ts";
import { lockFileOf } from "../../stack/plan/lock-file.ts";
import { onStacks } from "../each-stack.ts";
import { openWithBackup } from "../open-with-backup.ts";
import { TerminalReporter } from "../reporter.ts";
import { print } from "../terminal.ts";

export function run(
  argument: string | undefined,
  { all, backup }: { all?: boolean; backup?: string },
): Promise<number> {
  const name = backup === undefined ? undefined : backupNamed(backup);
  return onStacks(argument, { all }, async (stack) => {
    const reporter = new TerminalReporter();
    const { lock, isWhole } = name
      ? await pinToBackup(await openWithBackup(stack, reporter, name), name)
      : await pin(await openEngine(stack, reporter));
    print(`${displayPath(lockFileOf(stack.file))} has ${count(Object.keys(lock.images).length, "image")}.`);
    return isWhole ? 0 : 1;
  });
}
