import { onTestFinished } from "vitest";
import { ComposeOrchestrator } from "../../../src/engine/compose/orchestrator.ts";
import { serviceOf } from "../../../src/engine/docker/labels.ts";
import { BRIEF } from "../../../src/engine/docker/limits.ts";
import { DirectDeployment } from "../direct-deployment.ts";
import { EngineTwin } from "./engine.ts";

const NO_LAB = { env: {}, composeConfigs: {} };

/** A stack whose operations run in the test's own process, on the engine's twin, with the stand-in for Pulumi. */
class TwinDeployment extends DirectDeployment {
  #command = new AbortController();

  constructor(name, twin) {
    super(name, { lab: NO_LAB });
    this.twin = twin;
    /** For what a user would do with `docker`. */
    this.byHand = twin.connect().docker;
    this.selected.connect = async (onProgress = () => {}) =>
      new ComposeOrchestrator(twin.connect(this.folder, this.#command.signal), onProgress);
  }

  /** No other test has this engine. */
  claim() {}

  /** From now on, the commands that are under way reach the engine no more. */
  kill(reason) {
    this.#command.abort(reason);
    this.#command = new AbortController();
  }

  /** The twin's own object for a service's container, through which it can be crashed or looked into. */
  process(service) {
    return this.twin.host.container(this.container(service));
  }

  async exec(service, ...command) {
    const { stdout } = await this.byHand.exec(
      this.container(service),
      { command },
      { title: "a test", silence: BRIEF },
    );
    return stdout.trimEnd();
  }

  async inspect(service) {
    return this.process(service).describe();
  }

  async runs() {
    const containers = await this.twin.connect().containersOf(this.name);
    return Object.fromEntries(containers.map((one) => [serviceOf(one), `${one.Id} ${one.State.StartedAt}`]));
  }

  docker(args) {
    throw new Error(`the twin has no command line: docker ${args.join(" ")}`);
  }
}

/** Give it another stack's `twin` to put both on one engine. */
export function twinDeployment(name, twin = new EngineTwin()) {
  const environment = { ...process.env };
  onTestFinished(() => {
    for (const variable of Object.keys(process.env)) delete process.env[variable];
    Object.assign(process.env, environment);
  });
  return new TwinDeployment(name, twin);
}
