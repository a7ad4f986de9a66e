import { existsSync, readFileSync } from "node:fs";
import { displayPath, HomeportError, messageOf } from "../core/problem.ts";
import { shellQuote } from "../core/shell.ts";
import { findBackend, stateFile } from "./backend.ts";
import type { Project } from "./project.ts";

/** What Pulumi says of state that it cannot read. Go's words follow, such as "unexpected end of JSON input". */
const UNREADABLE = /failed to load checkpoint: (.*(?:JSON|invalid character|unexpected EOF|gzip).*)/;
const ADOPTS = "`homeport up` then adopts what runs, with its data.";

/** If a failure of Pulumi's comes from damaged state, the error that names the file and a way on. */
export async function damagedState(
  project: Project,
  stack: string,
  failure: unknown,
): Promise<HomeportError | undefined> {
  const [, reason] = UNREADABLE.exec(messageOf(failure)) ?? [];
  if (!reason) return undefined;
  const { folder, description } = await findBackend(project);
  const message = `the state of ${stack} is cut off or damaged, so Pulumi cannot read it`;
  const file = folder && stateFile(folder, project, stack);
  if (!file || !existsSync(file)) {
    return new HomeportError({
      message: `${message}: ${reason}`,
      hint: `It is ${stateFile("", project, stack)} in ${description}, perhaps compressed. Replace it with the .bak file beside it, or move it away.\n${ADOPTS}`,
    });
  }
  const path = shellQuote(displayPath(file));
  const wayOn = isWholeJson(`${file}.bak`)
    ? `Put back Pulumi's copy from one step earlier: cp ${path}.bak ${path}`
    : `Put back a copy of your own, or move it away: mv ${path} ${path}.damaged`;
  return new HomeportError({ message, place: { file }, hint: `${wayOn}\n${ADOPTS}` });
}

function isWholeJson(file: string): boolean {
  try {
    JSON.parse(readFileSync(file, "utf8"));
    return true;
  } catch {
    return false;
  }
}
