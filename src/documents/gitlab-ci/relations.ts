import { isRecord, mapLeaves, type Path, valueAt } from "../../core/data.ts";
import { findCycles } from "../../core/graph.ts";
import { suggest } from "../../core/suggest.ts";
import { expandJobs } from "./expand.ts";
import type { Finding } from "./model.ts";
import { type Job, type Pipeline, Reference } from "./model.ts";

const DEFAULT_STAGES = ["build", "test", "deploy"];

interface Link {
  readonly path: Path;
  readonly job: string;
  readonly isOptional: boolean;
}

/** What is wrong between jobs, stages and templates. */
export function relationFindings(pipeline: Pipeline): Finding[] {
  const { jobs, entries, findings } = expandJobs(pipeline);
  const listed = Array.isArray(pipeline.stages) ? pipeline.stages.flat() : DEFAULT_STAGES;
  const stages = [".pre", ...listed.filter((stage) => stage !== ".pre" && stage !== ".post"), ".post"];
  const links = new Map([...jobs].map(([name, job]) => [name, linksOf(name, job)]));
  const needs = (name: string): string[] =>
    (links.get(name) ?? []).map(({ job }) => job).filter((job) => jobs.has(job));
  return [
    ...findings,
    ...[...jobs].flatMap(([name, job]) => jobFindings(name, job, stages)),
    ...[...links].flatMap(([name, own]) => own.flatMap((link) => linkFindings(link, name, jobs, stages))),
    ...findCycles(new Map([...jobs.keys()].map((name) => [name, needs(name)]))).map((cycle) => ({
      path: [cycle[0] ?? "", "needs"],
      message: `makes a cycle: ${cycle.join(" → ")}`,
    })),
    ...referenceFindings(pipeline, { ...pipeline, ...Object.fromEntries(entries) }),
  ];
}

/** Whether it is a name as it stands, and not one that GitLab works out. */
function isLiteral(name: unknown): name is string {
  return typeof name === "string" && !name.includes("$[[");
}

function jobFindings(name: string, job: Job, stages: readonly unknown[]): Finding[] {
  const { stage = "test" } = job;
  const findings: Finding[] = [];
  if (isLiteral(stage) && stages.every(isLiteral) && !stages.includes(stage)) {
    const what = job.stage === undefined ? `is "test" by default` : `names "${stage}"`;
    const hint = suggest(stage, stages as string[]);
    findings.push({ path: [name, "stage"], message: `${what}, which is not in stages`, hint, mayBeIncluded: true });
  }
  if (!(job.script ?? job.trigger ?? job.run)) {
    findings.push({ path: [name], message: "has no script, run or trigger", mayBeIncluded: true });
  }
  if (job.when === "delayed" && job.start_in === undefined) {
    findings.push({ path: [name, "start_in"], message: 'is required with when: "delayed"', mayBeIncluded: true });
  }
  return findings;
}

/** The jobs of this pipeline that a job waits for, or takes artifacts from. */
function linksOf(name: string, job: Job): Link[] {
  const listAt = (...path: Path): Link[] => {
    const list = valueAt(job, path);
    return (Array.isArray(list) ? list : []).flatMap((need: unknown, index) => {
      const {
        job: other,
        optional,
        pipeline,
        project,
      } = isRecord(need) ? need : ({ job: need } as Record<string, unknown>);
      if (!isLiteral(other) || pipeline || project) return [];
      return { path: [name, ...path, index], job: other, isOptional: optional === true };
    });
  };
  const rules = Array.isArray(job.rules) ? job.rules : [];
  return [
    ...listAt("needs"),
    ...listAt("dependencies"),
    ...rules.flatMap((_, index) => listAt("rules", index, "needs")),
  ];
}

function linkFindings(
  { path, job, isOptional }: Link,
  owner: string,
  jobs: ReadonlyMap<string, Job>,
  stages: readonly unknown[],
): Finding[] {
  // One of a parallel job's instances is `test 1/3` or `test: [linux, arm]`.
  const whole = job.replace(/ \d+\/\d+$|: \[.*\]$/, "");
  const other = jobs.get(job) ?? (jobs.get(whole)?.parallel ? jobs.get(whole) : undefined);
  if (!other) {
    const hint = suggest(job, [...jobs.keys()]);
    return isOptional ? [] : [{ path, message: `names "${job}", which is not a job`, hint, mayBeIncluded: true }];
  }
  const [own = -1, others = -1] = [jobs.get(owner), other].map((one) => stages.indexOf(one?.stage ?? "test"));
  const message = `names "${job}", which is in a later stage`;
  return own >= 0 && others > own ? [{ path, message, mayBeIncluded: true }] : [];
}

function referenceFindings(pipeline: Pipeline, expanded: object): Finding[] {
  const references: { path: Path; target: readonly string[] }[] = [];
  mapLeaves(pipeline, (leaf, path) => leaf instanceof Reference && references.push({ path, target: leaf.path }));
  const isWithin = (path: Path, outer: Path): boolean => outer.every((step, index) => path[index] === step);
  // A path may lead through another reference, and then only GitLab can tell where it ends.
  const isThere = (target: Path): boolean =>
    valueAt(expanded, target) !== undefined || references.some(({ path }) => isWithin(target, path));
  const held = (index: string): string[] =>
    references.flatMap(({ path }, other) =>
      isWithin(path, references[Number(index)]?.target ?? []) ? String(other) : [],
    );
  const cycles = findCycles(new Map(Object.keys(references).map((index) => [index, held(index)]))).map((cycle) =>
    cycle.flatMap((index) => references[Number(index)] ?? []),
  );
  return [
    ...references
      .filter(({ target }) => !isThere(target))
      .map(({ path, target }) => ({
        path,
        message: `refers to [${target.join(", ")}], which does not exist`,
        mayBeIncluded: true,
      })),
    ...cycles.map((cycle) => ({
      path: cycle[0]?.path ?? [],
      message: `makes a cycle: ${cycle.map(({ target }) => `[${target.join(", ")}]`).join(" → ")}`,
    })),
  ];
}
