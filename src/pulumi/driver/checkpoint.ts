// A checkpoint is Pulumi's word for a stack's state as it is stored.

import { isRecord, mapValues } from "../../core/data.ts";
import type { Decrypt } from "../../project/config-files.ts";
import type { PulumiCli } from "../../project/pulumi-cli/pulumi-cli.ts";
import type { State } from "../kinds/kind.ts";
import { isSecretValue } from "./events.ts";

export interface Checkpoint {
  readonly resources?: readonly StoredResource[];
  /** The steps that a killed Pulumi had begun. */
  readonly pending_operations?: readonly unknown[];
}

export interface StoredResource {
  readonly urn: string;
  readonly type: string;
  readonly inputs?: Readonly<Record<string, unknown>>;
  readonly outputs?: Readonly<Record<string, unknown>>;
  /** The URNs of those that it waits for. */
  readonly dependencies?: readonly string[];
  /** It has been replaced, and is still to be deleted. */
  readonly delete?: boolean;
}

export interface StateOptions {
  /** Without this, they are left encrypted. */
  readonly secrets?: boolean;
  readonly signal?: AbortSignal;
}

export async function exportState(cli: PulumiCli, { secrets, signal }: StateOptions = {}): Promise<Checkpoint> {
  const { stdout } = await cli.run(["stack", "export", ...(secrets ? ["--show-secrets"] : [])], { signal });
  return revealSecrets(JSON.parse(stdout).deployment ?? {}) as Checkpoint;
}

/** Puts each secret's value in its place. One that is encrypted stays as it is, unless there is a way to decrypt it. */
export function revealSecrets(value: unknown, decrypt?: Decrypt): unknown {
  if (Array.isArray(value)) return value.map((item) => revealSecrets(item, decrypt));
  if (!isRecord(value)) return value;
  if (!isSecretValue(value)) return mapValues(value, (item) => revealSecrets(item, decrypt));
  const json = typeof value.ciphertext === "string" ? decrypt?.(value.ciphertext) : value.plaintext;
  return typeof json === "string" ? revealSecrets(JSON.parse(json), decrypt) : value;
}

/** The outputs of the resources that are homeport's. */
export function resourceOutputs({ resources = [] }: Checkpoint): State[] {
  return resources.flatMap((one) => (one.outputs?.kind && !one.delete ? (one.outputs as unknown as State) : []));
}
