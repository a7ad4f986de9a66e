// A message is for people, and may be reworded. Code that must tell one failure or remark from another goes by its code and fields.

type NoFields = Readonly<Record<string, never>>;

/** The fields that go with each code. They are plain data, since they may cross from Pulumi's processes to ours. */
interface FieldsByCode {
  "command-not-found": { program: string };
  "command-unsupported": { feature: string };
  "command-failed": { exitCode: number };
  "command-timeout": { milliseconds: number };
  "command-aborted": NoFields;
  "command-bad-output": NoFields;
  "engine-unreachable": NoFields;
  "engine-silent": { milliseconds: number };
  "no-room-for-copy": NoFields;
  "not-healthy": { service: string };
  "pulumi-cancelled": NoFields;
  "pulumi-no-stack": NoFields;
  "restic-damaged": NoFields;
  "restic-no-such-file": NoFields;
  stalled: { waitingFor: string };
  "syntax-error": NoFields;
  "unknown-setting": NoFields;
  /** `types` are those that are allowed, if it is the value's type that is wrong. */
  "wrong-value": { types?: readonly string[] };

  // Progress.
  "long-wait": NoFields;
  pulling: { image: string; bytes?: number };
  pulled: { image: string };
  waiting: { service: string; lastLine?: string };
}

export type Code = keyof FieldsByCode;

export interface Coded {
  /** What kind of thing this is, where code needs to know. */
  readonly code?: Code;
  readonly fields?: Readonly<Record<string, unknown>>;
}

/** Says how work is getting on. The code is for a display that shows it in a way of its own. */
export type Report = (text: string, coded?: Coded) => void;

export function coded<C extends Code>(
  code: C,
  ...[fields]: NoFields extends FieldsByCode[C] ? [FieldsByCode[C]?] : [FieldsByCode[C]]
): Coded {
  return fields ? { code, fields } : { code };
}

/** Its fields, if it has this code. */
export function fieldsOf<C extends Code>(subject: Coded | undefined, code: C): FieldsByCode[C] | undefined {
  return subject?.code === code ? ((subject.fields ?? {}) as FieldsByCode[C]) : undefined;
}
