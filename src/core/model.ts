import type { Availability } from "./version.ts";

/** A JSON Schema for one setting over all versions, with five keywords of our own. */
export interface SettingSchema {
  /** The versions that have this setting, if its parent's say too little. */
  readonly availability?: Availability;
  /** Like `enum`, but for scalars alone: a setting may be one of some words, or else a list. */
  readonly values?: readonly (string | number | boolean)[];
  /** Like `anyOf`, for objects alone. Of an object that fits none, the mistakes against the nearest are told. */
  readonly variants?: readonly SettingSchema[];
  /** Completes "must be …", in place of the words of a `pattern` or a `required` that a value fails. */
  readonly expected?: string;
  /** For a renderer: its keys are set one by one. */
  readonly section?: true;
  readonly type?: readonly string[];
  readonly minimum?: number;
  readonly maximum?: number;
  readonly minLength?: number;
  readonly minItems?: number;
  readonly maxItems?: number;
  readonly uniqueItems?: true;
  readonly pattern?: string;
  readonly required?: readonly string[];
  readonly properties?: Readonly<Record<string, SettingSchema>>;
  readonly patternProperties?: Readonly<Record<string, SettingSchema>>;
  readonly propertyNames?: SettingSchema;
  readonly additionalProperties?: SettingSchema | false;
  readonly items?: SettingSchema;
}

/** What a generated document model knows at run time. */
export interface Model {
  readonly title: string;
  /** The catalogued versions, oldest first. */
  readonly versions: readonly string[];
  readonly schema: SettingSchema;
}
