import { HomeportError } from "../core/problem.ts";
import type { Confirmation, Interrupts, Reporter } from "../operations/context/context.ts";
import type { DeployResult } from "../operations/deploy.ts";
import { describeStrays } from "../operations/deploying/strays.ts";
import type { Change } from "../pulumi/driver/changes.ts";
import type { Listener } from "../pulumi/driver/update.ts";
import type { Plan } from "../stack/plan/plan.ts";
import { formatChain } from "./display/board.ts";
import { formatChanges } from "./display/changes.ts";
import { Progress } from "./display/progress.ts";
import { formatStatus, formatVerdict } from "./display/status.ts";
import { withProgress } from "./display/watch.ts";
import { confirm, confirmByName, note, print, requireTerminal, warn } from "./terminal.ts";

/** SIGHUP is what a command gets when its terminal or its SSH session goes away. */
const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

const STILL_UNDOING =
  "An undo is under way, and stopping it would leave services down or data half replaced. The command ends right after it.";

function describeStop(signal: NodeJS.Signals, isFirst: boolean): string {
  if (!isFirst) return "Still stopping: the command ends as soon as it can do so safely.";
  const again = signal === "SIGINT" ? " Press Ctrl-C again to cut a deploy's steps short." : "";
  return `Stopping: waiting for the steps under way.${again}`;
}

/** Shows an operation in the terminal, and asks its questions there. */
export class TerminalReporter implements Reporter {
  readonly note = note;
  readonly warn = warn;
  readonly asks: boolean;
  /** A signal has asked it to stop. */
  wasInterrupted = false;
  #progress = new Progress();

  constructor({ yes = false }: { readonly yes?: boolean } = {}) {
    this.asks = !yes;
  }

  /** Call this before any slow work that leads to a question. */
  assertCanAsk(action: string): void {
    if (this.asks) requireTerminal(action);
  }

  async confirm({ action, question, typing }: Confirmation): Promise<void> {
    if (!this.asks) return;
    requireTerminal(action);
    if (typing === undefined) return confirm(question);
    if (question) note(question);
    await confirmByName(typing);
  }

  showChanges(changes: readonly Change[]): void {
    note(formatChanges(changes, process.stderr));
  }

  watch<T>(work: (listener: Listener) => Promise<T>, plan?: Plan): Promise<T> {
    this.#progress = new Progress(plan);
    return withProgress(work, this.#progress);
  }

  async interruptible<T>(work: (interrupts: Interrupts) => Promise<T>, isUndoing?: () => boolean): Promise<T> {
    const stop = new AbortController();
    const force = new AbortController();
    const onSignal = (signal: NodeJS.Signals): void => {
      this.wasInterrupted = true;
      const isFirst = !stop.signal.aborted;
      note(isUndoing?.() ? STILL_UNDOING : describeStop(signal, isFirst));
      if (isFirst) stop.abort(new HomeportError({ message: `interrupted by ${signal}` }));
      else if (signal === "SIGINT") force.abort();
    };
    for (const signal of SIGNALS) process.on(signal, onSignal);
    try {
      return await work({ stop: stop.signal, force: force.signal });
    } finally {
      for (const signal of SIGNALS) process.off(signal, onSignal);
    }
  }

  /** Prints how a deploy ended. It throws if a service is not well, even one that the deploy did not touch. */
  showDeployed(stack: string, result: DeployResult, showJson?: (result: object) => void): void {
    const { services, strays } = result;
    if (showJson) showJson({ stack, ...result });
    else {
      note(formatVerdict(stack, services));
      print(formatStatus(services));
    }
    if (strays.length > 0) warn(describeStrays(strays));
    const chain = this.#progress.slowestChain();
    if (chain.length > 0) note(`\n${formatChain(chain)}`);
    const failing = services.filter(({ ok }) => !ok);
    if (failing.length === 0) return;
    throw new HomeportError(
      failing.map(({ name, kind, state, advice }) => ({
        message: `${name} is ${state}`,
        hint: advice ?? `See why: homeport logs ${kind === "link" ? name.replace("/", " ") : `${stack} ${name}`}`,
      })),
    );
  }
}
