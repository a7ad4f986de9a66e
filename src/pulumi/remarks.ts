// Pulumi carries only text from the program and the provider. Under plain `pulumi`, that is the message alone. When `homeport` has
// started Pulumi, it asks for codes, and a remark that has one crosses as a line of JSON, which the driver reads and nobody sees.

import type { Coded } from "../core/codes.ts";
import { mask, maskStrings } from "../core/mask.ts";
import { codeOf, messageOf } from "../core/problem.ts";

export const WANTS_CODES = "HOMEPORT_WANTS_CODES";
const PREFIX = "homeport-remark ";

export interface Remark extends Coded {
  readonly message: string;
  /** It only gives the code of an error that Pulumi reports too, and whose first line is this message. */
  readonly isFailure?: boolean;
}

/** The text to hand to Pulumi, with secrets masked. */
export function encodeRemark(message: string, coded: Coded = {}): string {
  return coded.code && process.env[WANTS_CODES] ? asLine({ ...coded, message }) : mask(message);
}

/**
 * The line to send ahead of an error, if there is one. The error's own text stays as it is, since Pulumi may keep that in state, and
 * show it to a later `pulumi up`.
 */
export function encodeFailure(error: unknown): string | undefined {
  const coded = codeOf(error);
  const [message = ""] = mask(messageOf(error)).split("\n");
  return coded.code && process.env[WANTS_CODES] ? asLine({ ...coded, message, isFailure: true }) : undefined;
}

export function decodeRemark(text: string): Remark {
  try {
    return text.startsWith(PREFIX) ? JSON.parse(text.slice(PREFIX.length)) : { message: text };
  } catch {
    // A process that was killed may have written half a line.
    return { message: text };
  }
}

function asLine({ code, ...rest }: Remark): string {
  return PREFIX + JSON.stringify({ code, ...JSON.parse(JSON.stringify(rest, maskStrings)) });
}
