import { HomeportError, messageOf } from "../../core/problem.ts";
import { CallSite } from "./call-site.ts";
import type { Draft } from "./draft.ts";

/** Thrown when a contributor failed and that is reported: without its handles, the stack's code cannot go on. */
export class Abandoned extends Error {}

/** Turns whatever a user's code threw into problems, at the line that threw it. */
export function reportThrown(draft: Draft, error: unknown, site: CallSite): void {
  if (error instanceof Abandoned) return;
  const thrownAt = error instanceof Error ? new CallSite(site.place.contributor, site, error) : site;
  const problems = error instanceof HomeportError ? error.problems : [{ message: messageOf(error), place: undefined }];
  draft.problems.push(...problems.map((problem) => ({ ...problem, place: problem.place ?? thrownAt.place })));
}
