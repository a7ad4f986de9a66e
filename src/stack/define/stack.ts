import type { Stack, StackOptions } from "./api.ts";
import { CallSite } from "./call-site.ts";

/** The default export of a stack file. */
export class StackDefinition {
  /** @internal */
  readonly site: CallSite = new CallSite();

  /** @internal */
  constructor(
    /** The Compose project. */
    readonly name: string,
    /** @internal */ readonly define: (stack: Stack) => void,
    /** @internal */ readonly options: StackOptions,
  ) {}
}

/** Defines a stack. `name` is the Compose project, which the engine's names for containers and volumes start with. */
export function defineStack(name: string, define: (stack: Stack) => void, options: StackOptions = {}): StackDefinition {
  return new StackDefinition(name, define, options);
}
