import type { Service } from "../../generated/documents/compose-file.ts";
import type { Duration } from "../core/duration.ts";
import type { Text } from "../core/text.ts";
import { type Layer, type LayerMethods, layeredBuilder, type Setters } from "../documents/compose/layers.ts";
import type { Interpolated } from "../documents/compose/template.ts";
import type { JobHandle, NetworkHandle, ServiceHandle, VolumeHandle } from "./handles.ts";
import type { RollbackPolicy } from "./plan.ts";
import type { Site } from "./site.ts";

export interface FileOptions {
  /** By default `0o644`, or `0o400` for a file with a secret in it. */
  readonly mode?: number;
  /** `user` or `user:group`, by name or number. By default, the user that the container runs as. */
  readonly owner?: string;
}

/** Describes a service or job. It has a method for every Compose setting, and each returns a new builder. */
export interface ServiceBuilder
  extends Setters<Service<Text | Interpolated>, ServiceBuilder>,
    LayerMethods<Service<Text | Interpolated>, ServiceBuilder> {
  mount(volume: VolumeHandle, path: string, options?: { readonly readOnly?: boolean }): ServiceBuilder;
  join(network: NetworkHandle): ServiceBuilder;
  /** Puts a file into the container. When its content changes, the service is restarted. */
  file(path: string, content: string | Text, options?: FileOptions): ServiceBuilder;
  /** Waits for services to be healthy and for jobs to succeed. Handles do this by themselves. */
  after(...services: readonly (ServiceHandle | JobHandle)[]): ServiceBuilder;
  /** How long it may take to become healthy or, for a job, to finish. */
  deadline(duration: Duration): ServiceBuilder;
  /** When a change that fails the gate is undone. By default, always. */
  rollback(policy: RollbackPolicy): ServiceBuilder;
  /** `false` is for a routed service of which two must never run at once. It is then stopped before it is replaced. */
  startFirst(isAllowed: boolean): ServiceBuilder;
}

/** Settings as a plain object, or a function that returns the builder it is given with more on it. */
export type ServiceDefinition = Service<Text | Interpolated> | ((service: ServiceBuilder) => ServiceBuilder);

export interface DraftFile extends FileOptions {
  readonly path: string;
  readonly content: string | Text;
}

export interface ServiceLayer extends Layer {
  readonly site: Site;
  readonly file?: DraftFile;
  readonly after?: readonly string[];
  readonly deadline?: string;
  readonly rollback?: RollbackPolicy;
  readonly startFirst?: boolean;
}

/** A name where a handle belongs is taken for what it plainly means. */
function nameOf(handle: { readonly name: string } | string): string {
  return typeof handle === "string" ? handle : handle.name;
}

const METHODS: Readonly<Record<string, (...args: never[]) => Omit<ServiceLayer, "site">>> = {
  mount: (volume: VolumeHandle, target: string, options?: { readOnly?: boolean }) => ({
    settings: {
      volumes: [{ type: "volume", source: nameOf(volume), target, read_only: options?.readOnly || undefined }],
    },
  }),
  join: (network: NetworkHandle) => ({ settings: { networks: [nameOf(network)] } }),
  file: (path: string, content: string | Text, options?: FileOptions) => ({ file: { ...options, path, content } }),
  after: (...services: JobHandle[]) => ({ after: services.map(nameOf) }),
  deadline: (deadline: string) => ({ deadline }),
  rollback: (rollback: RollbackPolicy) => ({ rollback }),
  startFirst: (startFirst: boolean) => ({ startFirst }),
};

export function serviceBuilder(site: Site): ServiceBuilder {
  return layeredBuilder<ServiceBuilder, ServiceLayer>(METHODS, (layer) => ({ ...layer, site: site.inner() }));
}
