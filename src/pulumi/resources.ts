import type * as pulumi from "@pulumi/pulumi";
import { canonical, mapValues } from "../core/data.ts";
import type { Declaration } from "./declarations.ts";
import { CustomResource, secret } from "./sdk.ts";

/**
 * Stored in every resource, and run from state by refresh and destroy. It must never change, and holds no path: it finds
 * whichever homeport the project has now.
 */
const PROVIDER =
  'exports.handler = () => require("module").createRequire(process.cwd() + "/")("homeport/provider").provider;';

const OTHER_TYPE: Readonly<Record<string, string>> = { Service: "Job", Job: "Service" };

const typeOf = (name: string): string => `pulumi-nodejs:dynamic/homeport:${name}`;

/** How resources that are part of a component differ. */
export interface Nesting {
  readonly parent: pulumi.Resource;
  /** Before each name, since names must be unique in the whole program. */
  readonly prefix: string;
  readonly host?: pulumi.Input<string>;
  /** Nothing is deployed before it resolves, or before the resources that it comes from. */
  readonly ready: pulumi.Output<unknown>;
  readonly secretValue: (variable: string, declared: string) => pulumi.Input<string>;
  readonly fingerprint: (key: string, name: string, declared: string) => pulumi.Input<string>;
}

class Resource extends CustomResource {}

/** Registers resources. Their dependencies are the order of deployment. */
export function register(declarations: ReadonlyMap<string, Declaration>, nesting?: Nesting): pulumi.Resource[] {
  const resources = new Map<string, pulumi.Resource>();
  for (const [key, { type, name, inputs, after }] of declarations) {
    const { secretValues, fingerprints } = inputs;
    const late = canonical({
      host: nesting?.host,
      secretValues:
        secretValues &&
        mapValues(secretValues, (value, variable) => secret(nesting?.secretValue(variable, value) ?? value)),
      fingerprints:
        fingerprints && mapValues(fingerprints, (value, of) => secret(nesting?.fingerprint(key, of, value) ?? value)),
    });
    const awaited = after.flatMap((other) => resources.get(other) ?? []);
    const otherType = OTHER_TYPE[type];
    const options: pulumi.CustomResourceOptions = {
      parent: nesting?.parent,
      dependsOn: nesting?.ready.apply(() => awaited) ?? awaited,
      // Without these two, a new resource would adopt the very container that the old one's deletion then removes.
      ...(otherType && { deleteBeforeReplace: true, aliases: [{ type: typeOf(otherType) }] }),
    };
    const properties = { ...inputs, ...late, __provider: PROVIDER };
    const create = (): Resource => new Resource(typeOf(type), (nesting?.prefix ?? "") + name, properties, options);
    resources.set(key, withoutStackTraces(create));
  }
  return [...resources.values()];
}

/** The SDK takes a stack trace for each property, and looks every frame up in source maps. That is most of its work. */
function withoutStackTraces<T>(work: () => T): T {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  try {
    return work();
  } finally {
    Error.stackTraceLimit = stackTraceLimit;
  }
}
