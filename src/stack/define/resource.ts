import type { Text } from "../../core/text.ts";
import type { JobHandle, ResourceHandle, ServiceHandle } from "./handles.ts";

/** A kind's inputs as a stack declares them: wherever the kind gets a string, a handle or a secret will do. */
export type Declared<Inputs> = Inputs extends string
  ? Inputs | Text
  : Inputs extends object
    ? { readonly [Key in keyof Inputs]: Declared<Inputs[Key]> }
    : Inputs;

/** Something other than a container that a stack keeps in step, such as a project in GitLab. */
export interface ResourceOptions<Inputs = Readonly<Record<string, unknown>>> {
  /** A package's module, or a path from the project's folder. It is stored in state, so it must stay where it is. */
  readonly module: string;
  /** The name under which that module exports a `ResourceKind`, such as `DnsRecord`. */
  readonly type: string;
  /** What the kind's `read`, `apply` and `remove` are given. A handle or a secret can stand for any string. */
  readonly inputs: Declared<Inputs>;
  /** Handles among the inputs are waited for without this. */
  readonly after?: readonly (ServiceHandle | JobHandle | ResourceHandle)[];
  /** The image that `ResourceContext.tool` runs, on the networks of the handles among the inputs. */
  readonly toolImage?: string;
}

/** What a kind can do on the stack's engine. */
export interface ResourceContext {
  isRunning(service: string): Promise<boolean>;
  /** Runs a command in a service's container, and returns what it printed. Pass secrets as `stdin`. */
  exec(service: string, command: readonly string[], options?: { readonly stdin?: string }): Promise<string>;
  /** The words to put before a command to run it in a new container of the tool image, which is given these variables. */
  tool(variables: readonly string[]): readonly string[];
}

/** How to keep one kind of resource. Its inputs arrive with their handles and secrets filled in. */
export interface ResourceKind<Inputs> {
  /** The inputs as they really are, as far as it can tell, or nothing if the thing is gone. It changes nothing. */
  read(inputs: Inputs, context: ResourceContext): Promise<Partial<Inputs> | undefined>;
  /** Makes it so from whatever is there, which may be nothing, half of it, or something made by hand. */
  apply(inputs: Inputs, context: ResourceContext): Promise<void>;
  /** Without this, the thing outlives its removal from the stack. */
  remove?(inputs: Inputs, context: ResourceContext): Promise<void>;
}
