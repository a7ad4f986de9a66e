// Calling a contributor only describes something. One that is then not added does nothing, which is easy to overlook.

import type { Contribution } from "./api.ts";
import { CallSite } from "./call-site.ts";

let unadded: Map<Contribution<unknown>, CallSite> | undefined;

/** Runs a stack's code, which is never async, and hands `report` each contributor that it has called and not added. */
export function watchingContributors<T>(report: (kind: string, site: CallSite) => void, run: () => T): T {
  const outer = unadded;
  const own = new Map<Contribution<unknown>, CallSite>();
  unadded = own;
  try {
    const result = run();
    for (const [{ kind }, site] of own) report(kind, site);
    return result;
  } finally {
    unadded = outer;
  }
}

export function noteCalled(contribution: Contribution<unknown>): void {
  unadded?.set(contribution, new CallSite());
}

export function noteAdded(contribution: Contribution<unknown>): void {
  unadded?.delete(contribution);
}
