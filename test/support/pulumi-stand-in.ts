// A STAND-IN for the `pulumi` command, so that operations can run in the test's own process. It keeps config and state,
// holds a lock, and runs the product's own checks and resource kinds on a real engine: refresh, then create and update in
// dependency order, then delete. It encrypts nothing, and has no replacements.
import { writeFileSync } from "node:fs";
import { stringify } from "yaml";
import { canonical, digest, unique } from "../../src/core/data.ts";
import { dependencyOrder, reachable } from "../../src/core/graph.ts";
import { HomeportError } from "../../src/core/problem.ts";
import { inDependencyOrder } from "../../src/core/promises.ts";
import { RolledBack } from "../../src/engine/orchestrator.ts";
import { claimantOf } from "../../src/operations/context/state.ts";
import { assertFinished, CONFIG } from "../../src/project/config.ts";
import { declareResources, stackOutputs } from "../../src/pulumi/declarations.ts";
import { resourceKey } from "../../src/pulumi/driver/last-deploy.ts";
import { fileSet } from "../../src/pulumi/kinds/file-set.ts";
import { FAILED, READY } from "../../src/pulumi/kinds/kind.ts";
import { link } from "../../src/pulumi/kinds/link.ts";
import { network } from "../../src/pulumi/kinds/network.ts";
import { service } from "../../src/pulumi/kinds/service.ts";
import { volume } from "../../src/pulumi/kinds/volume.ts";
import { prepareDeployment, secretsFor } from "../../src/pulumi/preparation.ts";
import { newSeed } from "../../src/secrets/derive.ts";
import { variableValues } from "../../src/secrets/resolve.ts";

const KINDS = { service, job: service, files: fileSet, network, link, volume };

export class PulumiStandIn {
  isLocked = false;
  /** By key: `{ type, name, inputs, after, memo, engine }`. */
  #resources = new Map();
  /** The config and the outputs of the last deploy. */
  #run;

  constructor(stack, notices) {
    Object.assign(this, { stack, notices });
    // In quotes, or a seed such as 0b10… would pass for a number that only Pulumi can read.
    const asText = { defaultStringType: "QUOTE_DOUBLE", defaultKeyType: "PLAIN" };
    const save = (config) => writeFileSync(stack.project.settingsFile(stack.name), stringify({ config }, asText));
    this.config = {
      read: async () => ({ ...stack.config }),
      set: async (key, value) => save({ ...stack.config, [key]: value }),
      remove: async (key) => save({ ...stack.config, [key]: undefined }),
      seed: async () => {
        if (!stack.config[CONFIG.seed]) await this.config.set(CONFIG.seed, newSeed());
        return stack.config[CONFIG.seed];
      },
    };
  }

  async state({ secrets = false } = {}) {
    return [...this.#resources.values()].map(({ inputs, memo, engine }) =>
      canonical({ ...inputs, ...(!secrets && { secretValues: undefined, fingerprints: undefined }), memo, engine }),
    );
  }

  async lastDeploy() {
    const all = [...this.#resources.values()];
    if (this.isLocked || all.length === 0 || all.some(({ inputs }) => inputs.status !== READY)) return undefined;
    const deployed = ({ inputs, memo, engine, after }) => ({
      state: { ...inputs, memo, engine },
      after: unique(after.flatMap((key) => this.#resources.get(key) ?? []).map(resourceKey)),
    });
    return { ...this.#run, resources: new Map(all.map((one) => [resourceKey(one), deployed(one)])) };
  }

  async cancel() {
    this.isLocked = false;
  }

  async forget() {
    this.#resources.clear();
  }

  async update(kind, { flags = [], skipsRefresh, startEmpty } = {}) {
    if (this.isLocked && kind !== "preview") throw new HomeportError({ message: "another deploy holds its lock" });
    if (kind === "refresh") return [];
    const targeted = flags.length > 0 && targetsOf(kind, flags, this.#resources);
    const orchestrator = await this.stack.connect();
    const { engine } = orchestrator;
    const context = {
      orchestrator,
      engine,
      seen: { networks: () => engine.networks(), volumes: () => engine.volumes() },
    };
    const resources = kind === "preview" ? new Map(this.#resources) : this.#resources;
    if (!skipsRefresh) await refresh(context, resources);
    const declared = kind === "destroy" ? new Map() : await this.#declare(orchestrator, kind === "up", startEmpty);

    const changes = [];
    await inDependencyOrder(new Map([...declared].map(([key, { after }]) => [key, after])), async (key) => {
      const { name, inputs, after } = declared.get(key);
      const old = resources.get(key);
      if (old && digest(old.inputs) === digest(inputs)) {
        resources.set(key, { ...old, after });
        return;
      }
      const refusal = old && KINDS[inputs.kind].refusal?.(old.inputs, inputs);
      if (refusal) throw new HomeportError({ message: refusal });
      const interrupts = Boolean(old) && inputs.kind === "service" && !inputs.startFirst;
      changes.push({ action: old ? "update" : "create", kind: inputs.kind, name, interrupts, properties: [] });
      if (kind === "up") await apply(context, resources, key, declared.get(key));
    });
    const order = dependencyOrder(new Map([...resources].map(([key, { after }]) => [key, after]))).reverse();
    for (const key of order.filter((one) => (targeted ? targeted.includes(one) : !declared.has(one)))) {
      const { name, inputs } = resources.get(key);
      changes.push({ action: "delete", kind: inputs.kind, name, interrupts: true, properties: [] });
      if (kind !== "preview") await KINDS[inputs.kind].remove(context, inputs);
      resources.delete(key);
    }
    return changes;
  }

  async #declare(orchestrator, pull, startEmpty) {
    const { stack, notices } = this;
    assertFinished(stack.config);
    const plan = await stack.planFor(orchestrator.engine, { secrets: true });
    const run = {
      project: stack.project,
      stack: stack.name,
      config: await this.config.read(),
      isPreview: !pull,
      notices,
      startEmpty,
      lockedProject: plan.project,
      hasState: (project, job) => claimantOf({ stack, pulumi: this }, project).hasState(job),
      makeSeed: this.config.seed,
    };
    const supply = stack.supply(run.config);
    const values = variableValues(plan, await secretsFor(run, plan, supply));
    const declared = await declareResources(await prepareDeployment(run, orchestrator, { plan, values }, supply));
    if (pull) this.#run = { config: run.config, outputs: stackOutputs(plan) };
    return declared;
  }
}

/** The keys of what `destroy --target-dependents` removes. It is the only use of flags that the stand-in knows. */
function targetsOf(kind, [first, ...flags], resources) {
  if (kind !== "destroy" || first !== "--target-dependents") throw new Error(`the stand-in does not know ${first}`);
  const named = [...resources].flatMap(([key, { type, name }]) =>
    flags.includes(`--target=**homeport:${type}::${name}`) ? key : [],
  );
  return reachable(named, (key) => [...resources].flatMap(([other, { after }]) => (after.includes(key) ? other : [])));
}

async function refresh(context, resources) {
  const observe = async ([key, resource]) => {
    const inputs = await KINDS[resource.inputs.kind].observe(context, resource.inputs, resource.memo);
    if (inputs) resources.set(key, { ...resource, inputs });
    else resources.delete(key);
  };
  await Promise.all([...resources].map(observe));
}

async function apply(context, resources, key, declaration) {
  const { inputs } = declaration;
  const old = resources.get(key);
  const engine = await context.engine.identity();
  try {
    const memo = await KINDS[inputs.kind].apply(context, inputs, old?.inputs, old?.memo);
    resources.set(key, { ...declaration, memo, engine });
  } catch (error) {
    if (!(error instanceof RolledBack))
      resources.set(key, { ...declaration, inputs: { ...inputs, status: FAILED }, engine });
    throw error;
  }
}
