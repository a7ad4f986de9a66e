import type { Node, Task } from "../../command/parsers/swarm.ts";
import type { SwarmService } from "./manager.ts";

const ENDED = ["complete", "failed", "rejected", "shutdown", "orphaned"];

export function hasEnded({ Status }: Task): boolean {
  return ENDED.includes(Status.State);
}

/** Whether it may have a process. A lost node's tasks keep the state that they last had, and do not count. */
export function isLive(task: Task, nodes: readonly Node[]): boolean {
  return !hasEnded(task) && nodes.some(({ ID, Status }) => ID === task.NodeID && Status.State === "ready");
}

export function isActive({ Status, Spec }: Node): boolean {
  return Status.State === "ready" && Spec.Availability === "active";
}

/** The tasks that Swarm means to keep, with the service's present settings. */
export function wantedTasks({ tasks }: SwarmService): Task[] {
  return tasks.filter(({ isCurrent, DesiredState }) => isCurrent && ["ready", "running"].includes(DesiredState));
}

/** Swarm calls a task running only once its health check has passed, and ends it when that fails. */
function tally(service: SwarmService): { readonly running: number; readonly wanted: number } {
  const tasks = wantedTasks(service);
  return {
    running: tasks.filter(({ Status }) => Status.State === "running").length,
    wanted: service.Spec.Mode.Replicated?.Replicas ?? Math.max(1, tasks.length),
  };
}

/** How many of its tasks run, if that is not all of them. */
export function missingTasks(service: SwarmService): string | undefined {
  const { running, wanted } = tally(service);
  return running < wanted ? `${running} of ${wanted} tasks running` : undefined;
}

export function isDone({ tasks }: SwarmService): boolean {
  return tasks.some(({ Status }) => Status.State === "complete") && tasks.every(hasEnded);
}

export function hostOf({ NodeID }: Task, nodes: readonly Node[]): string | undefined {
  return nodes.find(({ ID }) => ID === NodeID)?.Description.Hostname;
}

export function isJob({ Spec }: SwarmService): boolean {
  return Spec.Mode.ReplicatedJob !== undefined;
}
