// A manager can run nothing on a worker but tasks. So a volume there is reached by jobs that are pinned to its node, and
// its bytes cross a network of their own, between a relay job there and a container on the manager:
//
//   homeport ⇄ container on the manager ⇄ relay job ⇄ a pipe to the job that does the work

import { randomBytes, randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { Service } from "../../../generated/documents/compose-file.ts";
import type { RunOptions } from "../../command/execute.ts";
import { mapValues } from "../../core/data.ts";
import { HomeportError } from "../../core/problem.ts";
import { shellCommand } from "../../core/shell.ts";
import { shellScript } from "../../core/shell-script.ts";
import { escapeDollars } from "../../documents/compose/template.ts";
import { ensureImage } from "../docker/images.ts";
import { COMPOSE } from "../docker/labels.ts";
import { LENGTHY } from "../docker/limits.ts";
import { ensureNetwork, networkName } from "../docker/network.ts";
import type { NetworkUnit, ServiceUnit } from "../units.ts";
import { newScratchName, removeScratchContainers, SCRATCH_LABEL } from "../volumes/scratch.ts";
import type { ScriptOptions, ScriptRunner, VolumeTools } from "../volumes/tools.ts";
import { serviceName } from "./manager.ts";
import { removeOverlay } from "./network.ts";
import { nameInStack, type SwarmServices } from "./services.ts";
import { isActive } from "./tasks.ts";

const PORT = 9000;
/** An empty volume that stays on the worker. The two jobs share their pipe through it. */
const PIPES = "homeport-pipes";
const A_WEEK = 7 * 24 * 3_600_000;
/** The names of these jobs and of their network. */
const SCRATCH_NAME = /^(relay|dump|tools)-[0-9a-f]{6}$/;

const CLIENT = shellScript("scripts/relay-client.sh", import.meta.url);
const RELAY = shellScript("scripts/relay.sh", import.meta.url);
const ON_PIPE = shellScript("scripts/on-pipe.sh", import.meta.url);

type Streams = Pick<RunOptions, "stdin" | "stdout" | "signal">;

interface Transfer {
  /** What the relay runs, with the connection as its input and output. It is given the path of the pipe. */
  readonly command: (pipe: string) => readonly string[];
  readonly mounts?: ScriptOptions["mounts"];
  /** The job at the pipe's other end. */
  readonly job?: { readonly unit: ServiceUnit; readonly command: readonly string[] };
  readonly streams: Streams;
}

/** Runs commands on the worker that has a volume. */
export class WorkerJobs {
  /** Tells these jobs from those for other volumes, and from those of another command. */
  readonly suffix: string = randomBytes(3).toString("hex");
  readonly #network: NetworkUnit;

  constructor(
    readonly services: SwarmServices,
    private readonly stack: Pick<VolumeTools, "project" | "relayImage">,
    readonly volume: { readonly name: string; readonly node: string },
  ) {
    const spec = { driver: "overlay", attachable: true, internal: true };
    this.#network = { project: stack.project, key: `relay-${this.suffix}`, spec };
  }

  runner(image: string): ScriptRunner {
    return async (command, { mounts, ...streams }) => {
      const unit = this.#bareUnit("tools", image, mounts);
      if (streams.stdin ?? streams.stdout) return this.pipe(unit, command, streams);
      await this.#assertIsUp();
      const job = this.#asJob(command, unit);
      try {
        await this.services.deploy(job, { run: randomUUID() }, streams);
      } finally {
        await this.services.remove(job);
      }
    };
  }

  /** Runs a command as a job, with its input or its output connected to ours. */
  pipe(unit: ServiceUnit, command: readonly string[], streams: Streams): Promise<void> {
    const relayed = (pipe: string): string[] => shellCommand(ON_PIPE, streams.stdin ? "write" : "read", pipe, "cat");
    return this.transfer({ command: relayed, job: { unit, command }, streams });
  }

  async transfer({ command, mounts = {}, job, streams }: Transfer): Promise<void> {
    const { services } = this;
    const { manager } = services;
    await this.#assertIsUp();
    const image = this.stack.relayImage ?? "";
    const pipe = `/${PIPES}/${randomUUID()}`;
    const relay = this.#asJob(
      shellCommand(RELAY, PORT, pipe, ...command(pipe)),
      this.#bareUnit("relay", image, mounts),
    );
    const onPipe = shellCommand(ON_PIPE, streams.stdin ? "read" : "write", pipe);
    const jobs = job ? [relay, this.#asJob([...onPipe, ...job.command], job.unit)] : [relay];
    const name = newScratchName();
    const client = {
      image,
      name,
      labels: { [SCRATCH_LABEL]: relay.project },
      network: networkName(this.#network),
      command: shellCommand(CLIENT, serviceName(relay.project, relay.name), PORT, streams.stdin ? "send" : "receive"),
    };
    const task = { ...streams, stdin: streams.stdin ?? "", title: `the data of ${this.volume.name}`, silence: LENGTHY };

    await Promise.all([ensureImage(manager, image), ensureNetwork(manager, this.#network)]);
    // Each end must succeed: to the others, one that died looks like the end of the data.
    const ends = [manager.docker.run(client, task), ...jobs.map((one) => services.deploy(one, { pipe }))];
    try {
      await Promise.all(ends);
    } finally {
      // After a failure the other ends are still at work, and one may only now be making its job.
      const settled = Promise.allSettled(ends).then(() => true);
      for (let isOver = false; !isOver; ) {
        isOver = await Promise.race([settled, sleep(500, false)]);
        await Promise.all([removeScratchContainers(manager, [name]), ...jobs.map((one) => services.remove(one))]);
      }
      await removeOverlay(manager, this.#network);
    }
  }

  async outage(): Promise<HomeportError | undefined> {
    const node = (await this.services.manager.nodes()).find(({ ID }) => ID === this.volume.node);
    if (node && isActive(node)) return undefined;
    return new HomeportError({
      message: `the volume ${this.volume.name} is on ${node?.Description.Hostname}, which is down or takes no tasks`,
      hint: "Bring it back. If it is lost for good, run `docker node rm` on it, and restore a backup.",
    });
  }

  async #assertIsUp(): Promise<void> {
    const outage = await this.outage();
    if (outage) throw outage;
  }

  /** Only the relay has a use for a network, but Swarm gives every task one, and the host's needs no set-up. */
  #bareUnit(role: "relay" | "tools", image: string, mounts: ScriptOptions["mounts"]): ServiceUnit {
    const volumes = Object.entries(mounts).map(
      ([target, name = PIPES]) => ({ type: "volume", source: name, target, volume: { nocopy: true } }) as const,
    );
    return {
      project: this.stack.project,
      name: `${role}-${this.suffix}`,
      kind: "job",
      folder: "",
      files: {},
      liveFiles: [],
      values: {},
      exclusive: [],
      sources: {},
      spec: { image, user: "0:0", volumes, network_mode: role === "tools" ? "host" : undefined },
      networks: role === "relay" ? { relay: networkName(this.#network) } : {},
      volumes: Object.fromEntries(volumes.map(({ source }) => [source, source])),
    };
  }

  #asJob(entrypoint: readonly string[], unit: ServiceUnit): ServiceUnit {
    const spec: Service = {
      ...unit.spec,
      entrypoint: entrypoint.map(escapeDollars),
      command: undefined,
      healthcheck: { disable: true },
      stop_grace_period: "1s",
      networks: mapValues(unit.networks, () => null),
      volumes: [...(unit.spec.volumes ?? []), { type: "volume", source: PIPES, target: `/${PIPES}` }],
      deploy: {
        mode: "replicated-job",
        endpoint_mode: "dnsrr",
        restart_policy: { condition: "none" },
        placement: { constraints: [`node.id==${this.volume.node}`] },
      },
    };
    return {
      ...unit,
      kind: "job",
      spec,
      exclusive: [],
      deadline: A_WEEK,
      volumes: { ...unit.volumes, [PIPES]: PIPES },
    };
  }
}

/** Removes the jobs and networks that a killed command left. */
export async function removeWorkerJobs(services: SwarmServices, project: string): Promise<void> {
  const { manager } = services;
  const names = (await manager.services(project)).map(nameInStack).filter(isWorkerJob);
  await Promise.all(names.map((name) => services.remove({ project, name, kind: "job" })));
  for (const { Labels } of await manager.networks()) {
    const key = Labels?.[COMPOSE.network] ?? "";
    if (Labels?.[COMPOSE.project] === project && SCRATCH_NAME.test(key)) {
      await removeOverlay(manager, { project, key, spec: {} });
    }
  }
}

export function isWorkerJob(service: string): boolean {
  return SCRATCH_NAME.test(service);
}
