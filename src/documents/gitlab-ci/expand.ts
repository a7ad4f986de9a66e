import { deepMerge, isRecord } from "../../core/data.ts";
import { suggest } from "../../core/suggest.ts";
import type { Finding } from "./model.ts";
import { isHidden, isKeyword, type Job, type Pipeline } from "./model.ts";
import { withoutNulls } from "./normalize.ts";

/** GitLab's own limit. */
const LONGEST_CHAIN = 11;

export interface Expansion {
  /** The jobs that run. */
  readonly jobs: ReadonlyMap<string, Job>;
  /** Those and the templates. */
  readonly entries: ReadonlyMap<string, Job>;
  readonly findings: readonly Finding[];
}

/** Lays each job and template over those that it extends. Maps merge and all else replaces, as in GitLab. */
export function expandJobs(pipeline: Pipeline): Expansion {
  const own = new Map(Object.entries(pipeline).filter(([name, value]) => !isKeyword(name) && isRecord(value))) as Map<
    string,
    Job
  >;
  const entries = new Map<string, Job>();
  const findings: Finding[] = [];

  const refusal = (base: string, trail: readonly string[]): Omit<Finding, "path"> | undefined => {
    if (trail.includes(base)) {
      return { message: `makes a cycle: ${[...trail.slice(trail.indexOf(base)), base].join(" → ")}` };
    }
    if (trail.length > LONGEST_CHAIN) return { message: `goes more than ${LONGEST_CHAIN} levels deep` };
    if (own.has(base)) return undefined;
    return {
      message: `names "${base}", which does not exist`,
      hint: suggest(base, [...own.keys()]),
      mayBeIncluded: true,
    };
  };

  const expand = (name: string, above: readonly string[]): Job => {
    const known = entries.get(name);
    if (known) return known;
    const job = own.get(name) ?? {};
    const trail = [...above, name];
    const bases = [job.extends ?? []].flat().flatMap((base) => {
      if (typeof base !== "string") return [];
      const refused = refusal(base, trail);
      if (refused) findings.push({ ...refused, path: [name, "extends"] });
      return refused ? [] : expand(base, trail);
    });
    const expanded = [...bases, job].reduce<Job>(deepMerge, {});
    entries.set(name, expanded);
    return expanded;
  };

  const jobs = [...own.keys()].map((name) => [name, expand(name, [])] as const).filter(([name]) => !isHidden(name));
  return { jobs: new Map(jobs.map(([name, job]) => [name, withoutNulls(job) as Job])), entries, findings };
}
