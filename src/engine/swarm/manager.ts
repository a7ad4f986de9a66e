import * as parse from "../../command/parsers/swarm.ts";
import { unique } from "../../core/data.ts";
import { HomeportError } from "../../core/problem.ts";
import { HOLDER_LABEL } from "../../stack/targets/swarm.ts";
import { batched } from "../batch.ts";
import { Engine, type Identity, linesOf, type Volume } from "../engine.ts";
import { COMPOSE, SWARM } from "../labels.ts";

export interface Task extends parse.Task {
  /** It has its service's present settings. */
  readonly isCurrent: boolean;
}

/** A Swarm service, with every task that Swarm remembers of it. */
export interface SwarmService extends parse.Service {
  readonly tasks: readonly Task[];
}

/** The engine of a Swarm manager, which also answers for the other nodes as far as it can. */
export class Manager extends Engine {
  readonly nodes = batched<void, parse.Node[]>(async () => {
    await this.self();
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

  override async identity(): Promise<Identity> {
    return { id: (await this.self()).swarm, name: `the swarm of ${(await this.info()).Name}` };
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
  tasks(ids: string[]): Promise<parse.Task[]> {
    return this.inspect(ids, (names) => this.docker.inspect({ names, type: "task" }), parse.tasks);
  }

  protected override ownerLabels(): string[] {
    return [SWARM.project, SWARM.service, COMPOSE.oneOff];
  }

  async #servicesOf(stack: string): Promise<SwarmService[]> {
    const { docker } = this;
    const taskIds = async (filter?: string): Promise<string[]> =>
      linesOf(await this.runOnExisting(docker.stack.ps({ stack, filter, quiet: true, noTrunc: true })));
    const listing = docker.service.ls({ quiet: true, filter: `label=${SWARM.project}=${stack}` });
    const [names, ids] = await Promise.all([this.run(listing).then(linesOf), taskIds()]);
    const [services, tasks, current] = await Promise.all([
      this.inspect(names, (some) => docker.service.inspect({ services: some }), parse.services),
      this.tasks(ids),
      // The filter by which Docker's own client follows an update.
      taskIds("_up-to-date=true"),
    ]);
    return services.map((service) => ({
      ...service,
      tasks: tasks.flatMap((task) =>
        task.ServiceID === service.ID ? { ...task, isCurrent: current.includes(task.ID) } : [],
      ),
    }));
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
