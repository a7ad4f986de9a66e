import { isRecord } from "../../core/data.ts";

/** The part of Pulumi's engine events that homeport reads. */
export interface EngineEvent {
  readonly resourcePreEvent?: { readonly metadata: ResourceStep };
  readonly resOutputsEvent?: { readonly metadata: ResourceStep };
  readonly resOpFailedEvent?: { readonly metadata: ResourceStep };
  readonly diagnosticEvent?: { readonly urn?: string; readonly message: string; readonly severity: string };
}

export interface ResourceStep {
  readonly op: string;
  readonly urn: string;
  readonly type: string;
  readonly old?: { readonly inputs?: Readonly<Record<string, unknown>> } | null;
  readonly new?: { readonly inputs?: Readonly<Record<string, unknown>> } | null;
  /** The top-level inputs that differ. */
  readonly diffs?: readonly string[] | null;
  /** By the path of each input that differs, such as `a.b` or `a["b c"]`. */
  readonly detailedDiff?: Readonly<Record<string, unknown>> | null;
}

export function parseEvent(line: string): EngineEvent | undefined {
  try {
    const event: unknown = JSON.parse(line);
    return isRecord(event) ? event : undefined;
  } catch {
    return undefined;
  }
}

/** A secret is an object with this key in place of its value. */
export function isSecretValue(value: unknown): boolean {
  return value === "[secret]" || (isRecord(value) && "4dabf18193072939515e22adb298388d" in value);
}
