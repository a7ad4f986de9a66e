import { setTimeout as sleep } from "node:timers/promises";
import type { Runnable } from "../../command/command.ts";
import { ExitError } from "../../command/errors.ts";
import type { RunOptions } from "../../command/execute.ts";
import * as parse from "../../command/parsers/swarm.ts";
import { unique } from "../../core/data.ts";
import { HomeportError } from "../../core/problem.ts";
import { HOLDER_LABEL } from "../../stack/targets/swarm.ts";
import { batched } from "../docker/batch.ts";
import { Engine, type EngineIdentity, linesOf, type Volume } from "../docker/engine.ts";
import { COMPOSE, SWARM } from "../docker/labels.ts";
import { withLabel } from "../docker/socket.ts";

export interface Task extends parse.Task {
  /** It has its service's present settings. */
  readonly isCurrent: boolean;
}

/** A Swarm service, with every task that Swarm remembers of it. */
export interface SwarmService extends parse.Service {
  readonly tasks: readonly Task[];
}

interface StackListing {
  readonly services: readonly parse.Service[];
  readonly tasks: readonly parse.Task[];
  /** The ids of the tasks that have their services' present settings. */
  readonly current: readonly string[];
}

/** The filter by which Docker's own client follows an update. */
const UP_TO_DATE = "_up-to-date";

/** Swarm's answer when a node or a service has changed since the client read it. Swarm itself changes both. */
const STALE = "update out of sequence";
const UPDATE_ATTEMPTS = 10;
const UPDATE_PAUSE = 100;

/** The engine of a Swarm manager, which also answers for the other nodes as far as it can. */
export class Manager extends Engine {
  readonly nodes = batched<void, parse.Node[]>(async () => {
    await this.self();
    const listed = await this.socket.ask<parse.Node[]>("/nodes");
    if (listed) return listed;
    const ids = linesOf(await this.run(this.docker.node.ls({ quiet: true })));
    return this.inspect(ids, (nodes) => this.docker.node.inspect({ nodes }), parse.nodes);
  });

  readonly #services = batched(async (projects: string[]) =>
    (await Promise.all(unique(projects).map((project) => this.#servicesOf(project)))).flat(),
  );

  /** This node's id, and its swarm's. */
  async self(): Promise<{ readonly node: string; readonly swarm: string }> {
    const { Swarm, Name } = await this.info();
    if (Swarm?.ControlAvailable && Swarm.Cluster) return { node: Swarm.NodeID, swarm: Swarm.Cluster.ID };
    throw new HomeportError({
      message: `the stack is set to run on Swarm, and the engine on ${Name} is not a Swarm manager`,
      hint: "Point it at a manager, or run `docker swarm init` there.",
    });
  }

  override async identity(): Promise<EngineIdentity> {
    return { id: (await this.self()).swarm, name: `the swarm of ${(await this.info()).Name}` };
  }

  /** Runs a command that changes a node or a service. A stale one has changed nothing, and reads anew when it is repeated. */
  async update(command: Runnable, options?: RunOptions): Promise<void> {
    for (let attempt = 1; ; attempt++) {
      try {
        await this.run(command, options);
        return;
      } catch (error) {
        const isStale = error instanceof ExitError && error.stderr.includes(STALE);
        if (!isStale || attempt === UPDATE_ATTEMPTS) throw error;
        await sleep(UPDATE_PAUSE * attempt);
      }
    }
  }

  /** Its own, and those that other nodes are labelled as holding. */
  override async volumes(): Promise<Volume[]> {
    const [own, nodes, self] = await Promise.all([super.volumes(), this.nodes(), this.self()]);
    const others = nodes.flatMap((node) => (node.ID === self.node ? [] : volumesOn(node)));
    return [...others, ...own.filter(({ Name }) => !others.some((other) => other.Name === Name))];
  }

  async services(project: string): Promise<SwarmService[]> {
    return (await this.#services(project)).filter(({ Spec }) => Spec.Labels[SWARM.project] === project);
  }

  async service(project: string, name: string): Promise<SwarmService | undefined> {
    return (await this.services(project)).find(({ Spec }) => Spec.Name === serviceName(project, name));
  }

  /** Those of the tasks that Swarm still remembers. */
  async tasks(ids: string[]): Promise<parse.Task[]> {
    return (
      (await this.socket.askEach<parse.Task>(ids.map((id) => `/tasks/${id}`))) ??
      this.inspect(ids, (names) => this.docker.inspect({ names, type: "task" }), parse.tasks)
    );
  }

  protected override ownerLabels(): string[] {
    return [SWARM.project, SWARM.service, COMPOSE.oneOff];
  }

  async #servicesOf(stack: string): Promise<SwarmService[]> {
    const { services, tasks, current } = (await this.#askSocket(stack)) ?? (await this.#askClient(stack));
    return services.map((service) => ({
      ...service,
      tasks: tasks.flatMap((task) =>
        task.ServiceID === service.ID ? { ...task, isCurrent: current.includes(task.ID) } : [],
      ),
    }));
  }

  async #askSocket(stack: string): Promise<StackListing | undefined> {
    const label = `${SWARM.project}=${stack}`;
    const [services, tasks] = await Promise.all([
      // With the defaults, as the client inspects a service, or the two would give it different identities.
      this.socket
        .ask<parse.Service[]>(`/services?${withLabel(label)}`)
        .then(
          (listed) =>
            listed && this.socket.askEach<parse.Service>(listed.map(({ ID }) => `/services/${ID}?insertDefaults=true`)),
        ),
      this.socket.ask<parse.Task[]>(`/tasks?${withLabel(label)}`),
    ]);
    const current = await this.socket.ask<parse.Task[]>(`/tasks?${withLabel(label, { [UP_TO_DATE]: ["true"] })}`);
    return services && tasks && current && { services, tasks, current: current.map(({ ID }) => ID) };
  }

  async #askClient(stack: string): Promise<StackListing> {
    const { docker } = this;
    const taskIds = async (filter?: string): Promise<string[]> =>
      linesOf(await this.runOnExisting(docker.stack.ps({ stack, filter, quiet: true, noTrunc: true })));
    const listing = docker.service.ls({ quiet: true, filter: `label=${SWARM.project}=${stack}` });
    const [names, ids] = await Promise.all([this.run(listing).then(linesOf), taskIds()]);
    const [services, tasks, current] = await Promise.all([
      this.inspect(names, (some) => docker.service.inspect({ services: some }), parse.services),
      this.tasks(ids),
      taskIds(`${UP_TO_DATE}=true`),
    ]);
    return { services, tasks, current };
  }
}

export function serviceName(project: string, name: string): string {
  return `${project}_${name}`;
}

/** Beside each holder's label. It keeps the labels that the volume would have if it were on the manager. */
export const OWNER_LABEL = "homeport.owner.";

function volumesOn({ ID, Spec: { Labels = {} } }: parse.Node): Volume[] {
  const names = Object.keys(Labels).flatMap((label) =>
    label.startsWith(HOLDER_LABEL) ? label.slice(HOLDER_LABEL.length) : [],
  );
  return names.map((Name) => ({
    Name,
    node: ID,
    Driver: "local",
    Options: null,
    Labels: Object.fromEntries(new URLSearchParams(Labels[OWNER_LABEL + Name])),
  }));
}
