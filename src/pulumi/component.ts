import * as pulumi from "@pulumi/pulumi";
import { HomeportError, type Problem } from "../core/problem.ts";
import { suggest } from "../core/suggest.ts";
import { encode } from "../core/text.ts";
import { isRemote } from "../engine/destination.ts";
import { followedImages } from "../engine/images.ts";
import { openOrchestrator } from "../engine/open.ts";
import { variableValues } from "../engine/secrets/resolve.ts";
import { canBeSupplied, SecretSupply, unfitValue } from "../engine/secrets/supply.ts";
import type { Plan, PlannedSecret } from "../stack/plan.ts";
import { urlsOf } from "../stack/routes.ts";
import type { StackDefinition } from "../stack/stack.ts";
import { configuredDestination, configuredSecrets } from "./config.ts";
import { declareResources } from "./declarations.ts";
import { register } from "./resources.ts";
import { Run } from "./run.ts";

export interface StackComponentArgs {
  /** What `defineStack` returns. */
  readonly stack: StackDefinition;
  /** An address such as `ssh://user@host`, or a Docker context. By default, as for any stack. */
  readonly host?: pulumi.Input<string>;
  readonly swarm?: boolean;
  /** Values for the stack's secrets, by name. They win over config and the environment. */
  readonly secrets?: Readonly<Record<string, pulumi.Input<string>>>;
}

/** Fingerprints that go by the engine, or by another service's secrets. */
const NEEDS_KNOWN_VALUES = /^(image|service .*)$/;

interface Registered {
  readonly plan: Plan;
  readonly secrets: Readonly<Record<string, pulumi.Input<string>>>;
  readonly resources: readonly pulumi.Resource[];
}

/** A stack inside a larger Pulumi program. Its host and secrets may be outputs that a preview does not know yet. */
export class StackComponent extends pulumi.ComponentResource {
  /** Each route's URL, with the service behind it. Whatever uses it waits until the whole stack is healthy. */
  readonly urls: pulumi.Output<Record<string, string>>;
  readonly #register: () => Promise<Registered>;
  /** Behind a function, or Pulumi would wait for every output inside, and make all of it as secret as any. */
  readonly #deployed: pulumi.Output<() => Registered>;

  constructor(name: string, args: StackComponentArgs, options?: pulumi.ComponentResourceOptions) {
    // Pulumi would copy the arguments into state, secrets and all.
    super("homeport:index:Stack", name, {}, options);
    this.#register = () => registerStack(this, name, args);
    const registered: Promise<Registered> = this.getData();
    this.#deployed = pulumi
      .output(registered.then(({ resources }) => resources.map(({ urn }) => urn)))
      .apply(() => registered.then((all) => () => all));
    this.urls = this.#deployed.apply((all) => urlsOf(all().plan));
  }

  /** The URL of a service's first route. */
  url(service: string): pulumi.Output<string> {
    return this.#deployed.apply((all) => {
      const { routes } = all().plan;
      const known = routes.map((route) => route.service);
      return (
        routes[known.indexOf(service)]?.url ??
        this.#refuse({ message: `no route leads to "${service}"`, hint: suggest(service, known) })
      );
    });
  }

  /** The value of one of the stack's secrets, a generated one too. */
  secret(name: string): pulumi.Output<string> {
    const value = this.#deployed.apply((all) => {
      const { secrets } = all();
      return (Object.hasOwn(secrets, name) && secrets[name]) || this.#refuse(unknownSecret(name, Object.keys(secrets)));
    });
    return pulumi.secret(value);
  }

  #refuse(problem: Problem): never {
    throw plainly(new HomeportError(problem), this);
  }

  /** @internal */
  protected override async initialize(): Promise<Registered> {
    // Pulumi's constructor calls this, before ours has run.
    await Promise.resolve();
    return this.#register().catch((error) => Promise.reject(plainly(error, this)));
  }
}

/** The plan needs no host and no secret's value, so a preview shows every resource before either is known. */
async function registerStack(parent: pulumi.Resource, name: string, args: StackComponentArgs): Promise<Registered> {
  const run = Run.current();
  const configured = configuredDestination(run.config);
  const { host, swarm = configured.swarm, secrets: given = {} } = args;
  const supply = new SecretSupply(
    run.project.folder,
    new Map([...configuredSecrets(run.config), ...Object.keys(given).map((key) => [key, undefined] as const)]),
  );
  const address = host ?? configured.host ?? process.env.DOCKER_HOST ?? "";
  // The plan must be the same before the host is known as after, so an output counts as another machine.
  const plan = run.plan(args.stack, supply, { swarm, remote: typeof address !== "string" || isRemote(address) });
  const settable = Object.keys(plan.secrets).filter((key) => canBeSupplied(plan.secrets[key] as PlannedSecret));
  const strays = Object.keys(given).filter((key) => !settable.includes(key));
  if (strays.length > 0) throw new HomeportError(strays.map((key) => unknownSecret(key, settable)));
  const known = await run.secrets(plan, supply);

  const admit = async (at: string | undefined, late: Readonly<Record<string, string>>) => {
    const unfit = Object.entries(late).flatMap(
      ([key, value]) => unfitValue(key, plan.secrets[key] as PlannedSecret, String(value ?? "")) ?? [],
    );
    if (host !== undefined && !at) unfit.push({ message: `the host of ${name} is empty` });
    if (unfit.length > 0) throw new HomeportError(unfit.map(({ message }) => ({ message })));
    const orchestrator = await openOrchestrator(run.project.folder, { host: at ?? configured.host, swarm });
    await orchestrator.assertUsable();
    return declareResources(await run.admit(orchestrator, plan, variableValues(plan, { ...known, ...late })));
  };
  const admitted = pulumi
    .all([host, given])
    .apply(([at, late]) => admit(at, late).catch((error) => Promise.reject(plainly(error, parent))));

  const followed = new Map(followedImages(plan).map((image) => [image, image]));
  const resources = register(await declareResources(run.deployment(plan, variableValues(plan, known), followed)), {
    parent,
    prefix: `${name}/`,
    host,
    ready: admitted,
    secretValue(variable, declared) {
      const reference = plan.variables[variable];
      if (!reference || !("secret" in reference) || !Object.hasOwn(given, reference.secret)) return declared;
      return pulumi.output(given[reference.secret]).apply((value) => encode(String(value), reference.encoding));
    },
    fingerprint: (key, of, declared) =>
      NEEDS_KNOWN_VALUES.test(of) ? admitted.apply((all) => all.get(key)?.inputs.fingerprints?.[of] ?? "") : declared,
  });
  return { plan, secrets: { ...known, ...given }, resources };
}

function unknownSecret(name: string, known: readonly string[]): Problem {
  return { message: `the stack has no secret named "${name}"`, hint: suggest(name, known) };
}

/** Pulumi shows a resource's error without a stack trace. */
function plainly(error: unknown, resource: pulumi.Resource): unknown {
  return error instanceof HomeportError ? new pulumi.ResourceError(error.message, resource, true) : error;
}
