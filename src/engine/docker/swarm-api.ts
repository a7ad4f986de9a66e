// What homeport asks of a Swarm manager, besides what it asks of any engine.

import type { Line } from "../../command/execute.ts";
import type { Node, Service, Task } from "../../command/parsers/swarm.ts";
import type { Labels, LogRequest, Printed } from "./api.ts";

export interface SwarmApi {
  listNodes(): Promise<Node[]>;
  labelNode(node: string, change: { readonly add?: Labels; readonly remove?: readonly string[] }): Promise<void>;

  listStack(stack: string): Promise<StackListing>;
  /** Those that Swarm still remembers. */
  inspectTasks(ids: readonly string[]): Promise<Task[]>;
  /** Throws an `ExitError` if `docker stack` refuses the file. */
  validateStack(file: string): Promise<void>;
  /** It returns once Swarm has the settings. With `followsImage`, the image's name is resolved even if it has not changed. */
  deployStack(stack: string, file: string, options: { readonly followsImage: boolean }): Promise<void>;
  scaleService(name: string, replicas: number): Promise<void>;
  rollBackService(id: string): Promise<void>;
  removeServices(ids: readonly string[]): Promise<void>;
  /** Of a service or of one task, with timestamps. */
  serviceLog(id: string, lines: number): Promise<Printed>;
  logs(service: string, request: Omit<LogRequest, "services">, onLine: (line: Line) => void): Promise<void>;

  /** `label` is `name=value`. */
  listFiles(kind: FileKind, label: string): Promise<StoredFile[]>;
  createFile(kind: FileKind, name: string, labels: Labels, content: string): Promise<void>;
  removeFiles(kind: FileKind, names: readonly string[]): Promise<void>;
}

export type FileKind = "configs" | "secrets";

export interface StoredFile {
  readonly Name: string;
  readonly Labels: Labels;
  readonly CreatedAt: string;
}

export interface StackListing {
  readonly services: readonly Service[];
  readonly tasks: readonly Task[];
  /** The ids of the tasks that have their services' present settings. */
  readonly current: readonly string[];
}
