import type { OptionsSchema } from "../../core/options.ts";
import type { Contribution, InstanceOptions, Scope } from "./api.ts";
import { noteAdded, noteCalled } from "./unadded.ts";

export type Contributor<Options, Handles> = (
  ...options: Partial<Options> extends Options
    ? [options?: Options & InstanceOptions]
    : [options: Options & InstanceOptions]
) => Contribution<Handles>;

/** Defines something that stacks can add: services, with whatever they need, and handles for others to use. */
export function defineContributor<Handles, Options extends object = object>(
  kind: string,
  define: (scope: Scope, options: Options) => Handles,
  schema?: OptionsSchema<NoInfer<Options>>,
): Contributor<Options, Handles> {
  return (...[given]) => {
    const options = (given ?? {}) as Options & InstanceOptions;
    const contribution: Contribution<Handles> = {
      kind,
      options,
      schema,
      contribute(scope) {
        noteAdded(contribution);
        return define(scope, options);
      },
    };
    noteCalled(contribution);
    return contribution;
  };
}
