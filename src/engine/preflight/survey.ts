import type { Network } from "../../command/parsers/docker.ts";
import type { Problem } from "../../core/problem.ts";
import type { Plan, PlannedDatabase } from "../../stack/plan/plan.ts";
import type { Volume } from "../docker/engine.ts";
import { imagesToPull } from "../docker/images.ts";
import type { AbandonedMount, Findings, Orchestrator } from "../orchestrator.ts";
import { hostsInOthersLabels, sharingProblems, unservedLinks, usersLeftBehind } from "../sharing/checks.ts";
import { missingDatabases } from "../sharing/databases.ts";
import { type UnfinishedCopy, unfinishedCopies } from "./unfinished-copies.ts";

/** What an engine has that bears on a plan. */
export interface Survey {
  readonly volumes: readonly Volume[];
  readonly networks: readonly Network[];
  readonly findings: Findings;
  /** Links to shared services that do not run. */
  readonly unserved: readonly Problem[];
  readonly sharing: readonly Problem[];
  /** What may lead to trouble with other stacks or containers, but stops nothing. */
  readonly warnings: readonly Problem[];
  /** Empty unless `pull` is set. */
  readonly missingImages: readonly string[];
  readonly abandoned: readonly AbandonedMount[];
  readonly copies: readonly UnfinishedCopy[];
  /** Those that other stacks' servers do not have, or not yet. */
  readonly missingDatabases: readonly PlannedDatabase[];
}

/** It changes nothing and prints nothing, so it may run beside other looks, and share their calls. */
export async function surveyEngine(
  orchestrator: Orchestrator,
  plan: Plan,
  values: Readonly<Record<string, string>>,
  { pull }: { readonly pull: boolean },
): Promise<Survey> {
  const { engine, records } = orchestrator;
  const [volumes, networks, findings, unserved, sharing, warnings, missingImages, abandoned = [], copies, databases] =
    await Promise.all([
      engine.volumes(),
      engine.networks(),
      orchestrator.preflight(plan, values),
      unservedLinks(engine, plan),
      sharingProblems(orchestrator, plan),
      Promise.all([hostsInOthersLabels(engine, plan), usersLeftBehind(orchestrator, plan)]).then((all) => all.flat()),
      pull ? imagesToPull(engine, plan) : [],
      orchestrator.abandonedMounts?.(plan),
      unfinishedCopies(records, plan),
      missingDatabases(engine, plan),
    ]);
  return {
    volumes,
    networks,
    findings,
    unserved,
    sharing,
    warnings,
    missingImages,
    abandoned,
    copies,
    missingDatabases: databases,
  };
}
