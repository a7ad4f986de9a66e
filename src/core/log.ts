import { createRequire } from "node:module";
import type { Logger } from "pino";
import { mask, maskStrings } from "./mask.ts";

let logger: Logger | undefined;

/**
 * Writes one JSON line to the file named by HOMEPORT_LOG, or to stderr if that is `-`.
 * pino is loaded on first use, because most runs log nothing and start-up time counts.
 */
export function debug(message: string, fields: Readonly<Record<string, unknown>>): void {
  const target = process.env.HOMEPORT_LOG;
  if (!target) return;
  if (!logger) {
    const { pino, destination } = createRequire(import.meta.url)("pino") as typeof import("pino");
    const stream = destination({ dest: target === "-" ? 2 : target, sync: true, mkdir: true, mode: 0o600 });
    logger = pino({ level: "debug", base: { pid: process.pid } }, stream);
  }
  logger.debug(JSON.parse(JSON.stringify(fields, maskStrings)), mask(message));
}
