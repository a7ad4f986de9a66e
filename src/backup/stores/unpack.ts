import type { Readable } from "node:stream";
import { execute } from "../../command/execute.ts";
import { HomeportError } from "../../core/problem.ts";

/** Unpacks a tar on this machine: all of it, or some members. The system's own tar knows sparse files, and keeps links from leading out. */
export async function unpack(
  stdin: Readable,
  folder: string,
  members: readonly string[],
  signal: AbortSignal,
): Promise<void> {
  const command = ["tar", "-x", "--numeric-owner", "-f", "-", "-C", folder, "--", ...members];
  const result = await execute(command, { stdin, signal });
  if (!result.ok) throw new HomeportError({ message: "the files could not be unpacked", hint: result.error.message });
}
