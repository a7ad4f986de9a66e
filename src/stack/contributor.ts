import type { SettingSchema } from "../core/model.ts";
import type { Scope } from "./api.ts";

/** Options that every contributor takes. */
export interface InstanceOptions {
  /** Tells this instance from others of its kind, and names its services. */
  readonly name?: string;
  /** The name that this instance first had. Its volumes and secrets keep going by that name, so leave this in. */
  readonly renamedFrom?: string;
}

/** A contributor with its options, ready for `stack.add`. */
export interface Contribution<Handles> {
  readonly kind: string;
  /** @internal */
  readonly options: InstanceOptions;
  /** @internal */
  readonly schema?: OptionsSchema<unknown>;
  readonly contribute: (scope: Scope) => Handles;
}

export type Contributor<Options, Handles> = (
  ...options: Partial<Options> extends Options
    ? [options?: Options & InstanceOptions]
    : [options: Options & InstanceOptions]
) => Contribution<Handles>;

/** A JSON Schema for each option; `{}` takes anything. Stack files run without a type check, and this stands in for it. */
export type OptionsSchema<Options> = { readonly [Key in keyof Options]-?: SettingSchema };

/** Defines something that stacks can add: services, with whatever they need, and handles for others to use. */
export function defineContributor<Handles, Options extends object = object>(
  kind: string,
  define: (scope: Scope, options: Options) => Handles,
  schema?: OptionsSchema<NoInfer<Options>>,
): Contributor<Options, Handles> {
  return (...[given]) => {
    const options = (given ?? {}) as Options & InstanceOptions;
    return { kind, options, schema, contribute: (scope) => define(scope, options) };
  };
}
