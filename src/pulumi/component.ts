import * as pulumi from "@pulumi/pulumi";
import { mask, maskError } from "../core/mask.ts";
import { ANY, BOOLEAN, OBJECT, optionProblems, optionsObject } from "../core/options.ts";
import { HomeportError, type Problem } from "../core/problem.ts";
import { suggest } from "../core/suggest.ts";
import { encode } from "../core/text.ts";
import { alwaysPulledImages } from "../engine/docker/images.ts";
import { configuredSecrets } from "../project/config.ts";
import { variableValues, withHashes } from "../secrets/resolve.ts";
import { canBeSupplied, SecretSupply, unfitValue } from "../secrets/supply.ts";
import { urlsOf } from "../stack/define/routes.ts";
import type { StackDefinition } from "../stack/define/stack.ts";
import type { Plan, PlannedSecret } from "../stack/plan/plan.ts";
import { declareResources, SETUP } from "./declarations.ts";
import { describeDeployment, prepareDeployment, secretsFor } from "./preparation.ts";
import { programRun, runningStack } from "./program-run.ts";
import { register } from "./resources.ts";

export interface StackComponentArgs {
  /** What `defineStack` returns. */
  readonly stack: StackDefinition;
  /** An address such as `ssh://user@host`, or a Docker context. By default, as for any stack. */
  readonly host?: pulumi.Input<string>;
  readonly swarm?: boolean;
  /** Values for the stack's secrets, by name. They win over config and the environment. */
  readonly secrets?: Readonly<Record<string, pulumi.Input<string>>>;
}

const ARGS_SCHEMA = optionsObject<StackComponentArgs>({ stack: OBJECT, host: ANY, swarm: BOOLEAN, secrets: OBJECT }, [
  "stack",
]);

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
    const problems = optionProblems(`StackComponent "${name}"`, args, ARGS_SCHEMA);
    // Pulumi shows this kind of error without a stack trace.
    if (problems.length > 0) throw new pulumi.RunError(new HomeportError(problems).message);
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
  const run = programRun();
  const configured = runningStack().destination;
  const { host, swarm = configured.swarm, secrets: given = {} } = args;
  const stackOn = (at: string | undefined) =>
    runningStack().forComponent(args.stack, { host: at ?? configured.host, swarm });
  const supply = new SecretSupply(
    run.project.folder,
    new Map([...configuredSecrets(run.config), ...Object.keys(given).map((key) => [key, undefined] as const)]),
  );
  // The plan must be the same before the host is known as after, so an output counts as another machine.
  const isHostUnknown = host !== undefined && typeof host !== "string";
  const stack = stackOn(isHostUnknown ? undefined : host);
  const connected = isHostUnknown ? undefined : await stack.connect();
  const plan = await stack.planFor(connected?.engine, { supply, isHostUnknown });
  const settable = Object.keys(plan.secrets).filter((key) => canBeSupplied(plan.secrets[key] as PlannedSecret));
  const strays = Object.keys(given).filter((key) => !settable.includes(key));
  if (strays.length > 0) throw new HomeportError(strays.map((key) => unknownSecret(key, settable)));
  const known = await secretsFor(run, plan, supply);

  const checkAndDeclare = async (at: string | undefined, late: Readonly<Record<string, string>>) => {
    const unfit = Object.entries(late).flatMap(
      ([key, value]) => unfitValue(key, plan.secrets[key] as PlannedSecret, String(value ?? "")) ?? [],
    );
    if (host !== undefined && !at) unfit.push({ message: `the host of ${name} is empty` });
    if (unfit.length > 0) throw new HomeportError(unfit.map(({ message }) => ({ message })));
    const orchestrator = connected ?? (await stackOn(at).connect());
    await orchestrator.assertUsable();
    const values = variableValues(plan, await withHashes(plan, { ...known, ...late }));
    return declareResources(await prepareDeployment(run, orchestrator, { plan, values }, supply));
  };
  const checked = pulumi
    .all([host, given])
    .apply(([at, late]) => checkAndDeclare(at, late).catch((error) => Promise.reject(plainly(error, parent))));

  const pulledIds = new Map(alwaysPulledImages(plan).map((image) => [image, image]));
  const resources = register(
    await declareResources(
      await describeDeployment(run, { plan, values: variableValues(plan, known), pulledIds }, supply),
    ),
    {
      parent,
      prefix: `${name}/`,
      host,
      ready: checked,
      secretValue(variable, declared) {
        if (variable === SETUP.variable)
          return checked.apply((all) => all.get(SETUP.key)?.inputs.secretValues?.[variable] ?? "");
        const reference = plan.variables[variable];
        if (!reference || !("secret" in reference)) return declared;
        const source = plan.secrets[reference.secret]?.source;
        const origin = source?.kind === "hash" ? source.of : reference.secret;
        if (!Object.hasOwn(given, origin)) return declared;
        return pulumi.output(given[origin]).apply(async (value) => {
          const secrets = await withHashes(plan, { [origin]: String(value) });
          return encode(secrets[reference.secret] ?? "", reference.encoding);
        });
      },
      fingerprint: (key, of, declared) =>
        NEEDS_KNOWN_VALUES.test(of) ? checked.apply((all) => all.get(key)?.inputs.fingerprints?.[of] ?? "") : declared,
    },
  );
  return { plan, secrets: { ...known, ...given }, resources };
}

function unknownSecret(name: string, known: readonly string[]): Problem {
  return { message: `the stack has no secret named "${name}"`, hint: suggest(name, known) };
}

/** Pulumi shows a resource's error without a stack trace. */
function plainly(error: unknown, resource: pulumi.Resource): unknown {
  return error instanceof HomeportError
    ? new pulumi.ResourceError(mask(error.message), resource, true)
    : maskError(error);
}
