import { type Coded, fieldsOf } from "../../core/codes.ts";
import { dependencyOrder, type Graph } from "../../core/graph.ts";
import { formatBytes } from "../../core/names.ts";
import type { Change } from "../../pulumi/driver/changes.ts";
import type { Plan } from "../../stack/plan/plan.ts";
import { serviceGraph } from "../../stack/plan/relations.ts";

/** How one service, job or other resource is getting on. */
export interface Row {
  readonly title: string;
  readonly phase: "waiting" | "busy" | "done" | "failed" | "unchanged";
  /** In a few words. */
  readonly state: string;
  /** What it last logged, if it is slow. */
  readonly detail?: string;
  readonly milliseconds?: number;
}

interface Step {
  readonly change: Change;
  readonly started: number;
  ended?: number;
  succeeded?: boolean;
  detail?: string;
}

const DONE: Readonly<Record<string, string>> = { job: "done", files: "live" };
const DELETING: Readonly<Record<string, string>> = { service: "stopping", job: "removing" };

/** What is known of an operation that is under way. It prints nothing. */
export class Progress {
  readonly #graph: Graph;
  readonly #steps = new Map<string, Step>();
  readonly #unchanged = new Set<string>();
  readonly #pulls = new Map<string, { readonly started: number; readonly bytes?: number }>();

  constructor(
    /** Without one, a row appears only when its step begins. */
    private readonly plan?: Plan,
    private readonly now: () => number = Date.now,
  ) {
    this.#graph = plan ? serviceGraph(plan) : new Map();
  }

  start(change: Change): Row {
    const step = { change, started: this.now() };
    this.#steps.set(keyOf(change), step);
    return this.#rowOf(step);
  }

  end(change: Change, succeeded: boolean): Row {
    const step = this.#steps.get(keyOf(change)) ?? { change, started: this.now() };
    return this.#rowOf(Object.assign(step, { ended: this.now(), succeeded }));
  }

  keep(resource: Pick<Change, "kind" | "name">): void {
    this.#unchanged.add(keyOf(resource));
  }

  /** Takes in a remark of the program's or the provider's. Returns whether the rows now say the same. */
  hear(remark: Coded | undefined): boolean {
    const pulling = fieldsOf(remark, "pulling");
    if (pulling)
      this.#pulls.set(pulling.image, { started: this.now(), ...this.#pulls.get(pulling.image), bytes: pulling.bytes });
    const pulled = fieldsOf(remark, "pulled");
    if (pulled) this.#pulls.delete(pulled.image);
    const waiting = fieldsOf(remark, "waiting");
    const step = waiting && this.#steps.get(waiting.service);
    if (step) step.detail = waiting.lastLine;
    return Boolean(pulling ?? pulled ?? step);
  }

  /** Every service and job in the order of deployment, and then what else has begun, but for networks and volumes. */
  rows(): Row[] {
    const planned = dependencyOrder(this.#graph).map((name) => {
      const step = this.#steps.get(name);
      return step ? this.#rowOf(step) : this.#idleRow(name);
    });
    const others = [...this.#steps].flatMap(([key, step]) => {
      const isRoutine = ["network", "volume"].includes(step.change.kind) && step.succeeded !== false;
      return this.#graph.has(key) || isRoutine ? [] : this.#rowOf(step);
    });
    return [...planned, ...others];
  }

  /** The services and jobs that took longest one after another. That is what to make faster. */
  slowestChain(): Row[] {
    const chains = new Map<string, Row[]>();
    const longest = (names: Iterable<string>): Row[] =>
      [...names].map((name) => chains.get(name) ?? []).reduce((a, b) => (totalOf(b) > totalOf(a) ? b : a), []);
    for (const name of dependencyOrder(this.#graph)) {
      const step = this.#steps.get(name);
      chains.set(name, [...longest(this.#graph.get(name) ?? []), ...(step ? [this.#rowOf(step)] : [])]);
    }
    return longest(chains.keys());
  }

  #idleRow(title: string): Row {
    if (this.#unchanged.has(title)) return { title, phase: "unchanged", state: "unchanged" };
    const pull = this.#pulls.get(this.plan?.services[title]?.spec.image ?? "");
    if (pull) {
      const detail = pull.bytes === undefined ? undefined : formatBytes(pull.bytes);
      return { title, phase: "busy", state: "pulling", detail, milliseconds: this.now() - pull.started };
    }
    const hasBegun = this.#steps.size + this.#unchanged.size > 0;
    const awaited = (this.#graph.get(title) ?? []).filter(
      (name) => !this.#unchanged.has(name) && !this.#steps.get(name)?.succeeded,
    );
    return {
      title,
      phase: "waiting",
      state: hasBegun && awaited.length > 0 ? `waiting for ${awaited.join(", ")}` : "waiting",
    };
  }

  #rowOf({ change, started, ended, succeeded, detail }: Step): Row {
    const title = change.title ?? keyOf(change);
    const milliseconds = (ended ?? this.now()) - started;
    if (ended === undefined) return { title, milliseconds, detail, phase: "busy", state: busyWord(change) };
    return succeeded
      ? { title, milliseconds, phase: "done", state: this.#doneWord(change) }
      : { title, milliseconds, phase: "failed", state: "failed" };
  }

  #doneWord({ action, kind, name, title }: Change): string {
    // Whether anything else is gone is not known here: a network in use stays, and a volume may be deleted afterwards.
    if (action === "delete") return hasContainer(kind) ? "removed" : "no longer managed";
    if (kind === "files" && title) return "updated";
    return (
      DONE[kind] ?? (kind === "service" && this.plan?.services[name]?.spec.healthcheck?.test ? "healthy" : "ready")
    );
  }
}

export function totalOf(rows: readonly Row[]): number {
  return rows.reduce((sum, { milliseconds = 0 }) => sum + milliseconds, 0);
}

function hasContainer(kind: string): boolean {
  return kind === "service" || kind === "job";
}

/** Services and jobs share one set of names. */
function keyOf({ kind, name }: Pick<Change, "kind" | "name">): string {
  return hasContainer(kind) ? name : `${kind} ${name}`;
}

function busyWord({ action, kind }: Change): string {
  if (action === "delete") return DELETING[kind] ?? "releasing";
  return kind === "service" ? "starting" : kind === "job" ? "running" : "applying";
}
