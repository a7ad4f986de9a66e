import type * as parse from "../../command/parsers/swarm.ts";
import { unique } from "../../core/data.ts";
import { HomeportError } from "../../core/problem.ts";
import { HOLDER_LABEL } from "../../stack/targets/swarm.ts";
import { batched } from "../docker/batch.ts";
import type { Connection } from "../docker/connection.ts";
import { realDrivers } from "../docker/drivers/index.ts";
import { Engine, type EngineIdentity, type Volume } from "../docker/engine.ts";
import { SWARM } from "../docker/labels.ts";
import { limited, SWARM_LIMITS } from "../docker/limits.ts";
import type { SwarmApi } from "../docker/swarm-api.ts";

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
  readonly swarm: SwarmApi;
  protected override readonly ownerLabels = SWARM;

  constructor(folder: string, connection: Connection) {
    const drivers = realDrivers(folder, connection);
    super(folder, connection, drivers);
    this.swarm = limited(drivers.manager, SWARM_LIMITS, drivers.watchdog);
  }

  readonly nodes = batched<void, parse.Node[]>(async () => {
    await this.self();
    return this.swarm.listNodes();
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

  async #servicesOf(stack: string): Promise<SwarmService[]> {
    const { services, tasks, current } = await this.swarm.listStack(stack);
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
