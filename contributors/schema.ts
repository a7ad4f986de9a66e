import type { OptionsSchema, SharedOptions } from "homeport";

type Schema = OptionsSchema<{ option: unknown }>["option"];

export const STRING: Schema = { type: ["string"] };
export const STRINGS: Schema = { type: ["array"], items: STRING };
export const BOOLEAN: Schema = { type: ["boolean"] };
export const OBJECT: Schema = { type: ["object"] };
export const PORT: Schema = { type: ["integer"], minimum: 1, maximum: 65535 };
/** A string or a handle. */
export const TEXT: Schema = { type: ["string", "object"] };

/** An object with exactly these options. A key that is added to the type does not compile until it is here too. */
export function optionsObject<Options>(
  properties: OptionsSchema<Extract<Options, object>>,
  required: readonly (keyof Extract<Options, object> & string)[] = [],
): Schema {
  return { ...OBJECT, properties, required, additionalProperties: false };
}

export const SHARED_SCHEMA: OptionsSchema<SharedOptions> = { stack: STRING, service: STRING };
