import { traefikDynamicModel } from "../../../generated/documents/traefik-dynamic.ts";
import { isRecord, mapLeaves } from "../../core/data.ts";
import { Text } from "../../core/text.ts";
import { type Violation, violationsOf } from "../../core/violations.ts";
import { decode } from "./decode.ts";

const SCHEMA = traefikDynamicModel.schema.properties?.http?.properties?.middlewares?.additionalProperties || {};

/** What no version of Traefik allows in an HTTP middleware. */
export function middlewareViolations(middleware: object): Violation[] {
  return violationsOf(
    SCHEMA,
    mapLeaves(middleware, (leaf) => (leaf instanceof Text ? "" : leaf)),
  );
}

/** With each key in its one spelling, which is what homeport looks for in it. */
export function decodeMiddleware<Middleware>(middleware: Middleware): Middleware {
  return (isRecord(middleware) ? decode(middleware, SCHEMA) : middleware) as Middleware;
}
