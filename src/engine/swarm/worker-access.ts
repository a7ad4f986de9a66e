// A manager can run nothing on a worker but tasks. So a volume there is reached by jobs that are pinned to its node, and
// its bytes cross a network of their own, between a relay job there and a container on the manager:
//
//   homeport ⇄ container on the manager ⇄ relay job ⇄ tar, or a pipe to a job with the service's own image
import { randomUUID } from "node:crypto";
import { PassThrough, type Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import type { Service } from "../../../generated/documents/compose-file.ts";
import type { RunOptions } from "../../command/execute.ts";
import { digest, mapValues } from "../../core/data.ts";
import { HomeportError } from "../../core/problem.ts";
import { escapeDollars } from "../../documents/compose/template.ts";
import type { Plan } from "../../stack/plan.ts";
import { writerOf } from "../../stack/relations.ts";
import { ensureImage } from "../images.ts";
import { ensureNetwork, networkName } from "../network.ts";
import { SCRATCH_MOUNT, SCRATCH_PREFIX } from "../scratch.ts";
import { type NetworkUnit, type ServiceUnit, serviceUnit } from "../units.ts";
import type { Sink, VolumeAccess } from "../volume-access.ts";
import { serviceName } from "./manager.ts";
import { removeOverlay } from "./network.ts";
import type { SwarmServices } from "./services.ts";
import { isActive, shortfall } from "./tasks.ts";

const PORT = 9000;
/** An empty volume that stays on the worker. The two jobs share their pipe through it. */
const PIPES = "homeport-pipes";
const A_WEEK = 7 * 24 * 3_600_000;

/** Tries until the relay listens. That takes one connection, so no byte is ever sent twice. */
const CLIENT = `exec 7>&1 8<&0
for _ in $(seq 7200); do nc "$0" ${PORT} -e sh -c "$1" 2>/dev/null && exit; sleep 0.25; done; exit 1`;
const RELAY = `mkfifo -m 666 "$1" && nc -l -p ${PORT} -e sh -ec "$0" "$@"; status=$?; rm -f "$1"; exit $status`;
const AWAIT_PIPE = 'until [ -p "$0" ]; do sleep 1; done';

export interface WorkerVolume {
  readonly plan: Plan;
  /** Its name in the stack, or empty if it has left the stack. */
  readonly key: string;
  /** Its name on the node. */
  readonly name: string;
  readonly node: string;
  readonly values: Readonly<Record<string, string>>;
}

interface Transfer {
  /** What the relay runs, with the connection as its input and output, and the pipe as `$0`. */
  readonly script: readonly string[];
  /** The job at the pipe's other end: how it is connected, and its command. */
  readonly job?: readonly [">" | "<", readonly string[]];
  readonly streams: Pick<RunOptions, "stdin" | "stdout" | "signal">;
}

export class WorkerAccess implements VolumeAccess {
  readonly #network: NetworkUnit;
  readonly #label: string;

  constructor(
    private readonly services: SwarmServices,
    private readonly volume: WorkerVolume,
  ) {
    this.#label = digest(volume.name).slice(0, 6);
    const spec = { driver: "overlay", attachable: true, internal: true };
    this.#network = { project: volume.plan.project, key: `relay-${this.#label}`, spec };
  }

  /** On a node that is down there are none, or no preview could show that it is. */
  async read(files: readonly string[]): Promise<string[]> {
    if (await this.#outage()) return [];
    const stdout = new PassThrough();
    const script = [
      `cd ${SCRATCH_MOUNT}; for file; do [ ! -f "$file" ] || { cat "$file"; printf '\\0'; }; done`,
      ...files,
    ];
    const [all] = await Promise.all([
      text(stdout),
      this.#transfer({ script, streams: { stdout } }).finally(() => stdout.end()),
    ]);
    return all
      .split("\0")
      .slice(0, -1)
      .map((content) => content.trim());
  }

  async canDump(): Promise<boolean> {
    const { plan, key } = this.volume;
    const { backup } = plan.volumes[key] ?? {};
    const service = await this.services.manager.service(plan.project, writerOf(plan, key)?.[0] ?? "");
    return backup !== false && Boolean(backup?.fromJob && service && !shortfall(service));
  }

  dump(command: readonly string[], streams: Sink): Promise<void> {
    return this.#transfer({ script: ['cat "$0"'], job: [">", command], streams });
  }

  load(command: readonly string[], stdin: Readable): Promise<void> {
    return this.#transfer({ script: ['cat > "$0"'], job: ["<", command], streams: { stdin } });
  }

  /** A manager cannot pause a task, so the writers are stopped. */
  archive(streams: Sink): Promise<void> {
    const script = [`tar -c --numeric-owner -C / ${SCRATCH_MOUNT.slice(1)}`];
    return this.services.withoutWriters(this.volume.plan.project, this.volume.name, () =>
      this.#transfer({ script, streams }),
    );
  }

  extract(stdin: Readable): Promise<void> {
    return this.#transfer({ script: ["tar -x --numeric-owner -C /; cat > /dev/null"], streams: { stdin } });
  }

  erase(): Promise<void> {
    return this.#transfer({ script: [`find ${SCRATCH_MOUNT} -mindepth 1 -maxdepth 1 -exec rm -rf {} +`], streams: {} });
  }

  async #transfer({ script: [script = "", ...args], job, streams }: Transfer): Promise<void> {
    const { services } = this;
    const { manager } = services;
    const outage = await this.#outage();
    if (outage) throw outage;
    const pipe = `/${PIPES}/${randomUUID()}`;
    const relay = this.#relay(["sh", "-c", RELAY, script, pipe, ...args]);
    const jobs = job
      ? [relay, this.#twin(["sh", "-c", `${AWAIT_PIPE}; exec "$@" ${job[0]} "$0"`, pipe, ...job[1]])]
      : [relay];
    const name = SCRATCH_PREFIX + this.volume.name;
    const removeClient = () => manager.docker.container.rm({ containers: name, force: true }).run();
    const image = relay.spec.image ?? "";
    const client = manager.docker.container.run({
      ...{ image, name, network: networkName(this.#network), interactive: true, logDriver: "none" },
      command: "sh",
      args: ["-c", CLIENT, serviceName(relay.project, relay.name), streams.stdin ? "cat <&8" : "cat >&7"],
    });

    await Promise.all([ensureImage(manager, image), ensureNetwork(manager, this.#network), removeClient()]);
    // Each end must succeed: to the others, one that died looks like the end of the data.
    const ends = [manager.run(client, streams), ...jobs.map((one) => services.deploy(one, { pipe }))];
    try {
      await Promise.all(ends);
    } finally {
      // After a failure the other ends are still at work, and one may only now be making its job.
      const settled = Promise.allSettled(ends).then(() => true);
      for (let isOver = false; !isOver; ) {
        isOver = await Promise.race([settled, sleep(500, false)]);
        await Promise.all([removeClient(), ...jobs.map((one) => services.remove(one))]);
      }
      await removeOverlay(manager, this.#network);
    }
  }

  async #outage(): Promise<HomeportError | undefined> {
    const node = (await this.services.manager.nodes()).find(({ ID }) => ID === this.volume.node);
    if (node && isActive(node)) return undefined;
    return new HomeportError({
      message: `the volume ${this.volume.name} is on ${node?.Description.Hostname}, which is down or takes no tasks`,
      hint: "Bring it back. If it is lost for good, run `docker node rm` on it, and restore a backup.",
    });
  }

  #relay(entrypoint: readonly string[]): ServiceUnit {
    const { plan, name } = this.volume;
    const mount = { type: "volume", source: "data", target: SCRATCH_MOUNT, volume: { nocopy: true } } as const;
    return this.#asJob(entrypoint, {
      ...{ project: plan.project, name: `relay-${this.#label}`, kind: "job", folder: "" },
      ...{ files: {}, liveFiles: [], values: {}, exclusive: [], sources: {} },
      spec: { image: plan.relayImage, volumes: [mount] },
      networks: { relay: networkName(this.#network) },
      volumes: { data: name },
    });
  }

  /** A second container like the service's own, which answers to none of its names and has none of its ports. */
  #twin(entrypoint: readonly string[]): ServiceUnit {
    const { plan, key, values } = this.volume;
    const unit = serviceUnit(plan, writerOf(plan, key)?.[0] ?? "", values);
    return this.#asJob(entrypoint, { ...unit, name: `dump-${this.#label}`, spec: { ...unit.spec, ports: undefined } });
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
