// What generated code imports. Users' own generated files depend on it, so it stays compatible.
export type { Duration } from "../core/duration.ts";
export type { Model } from "../core/model.ts";
export { type Bytes, type Client, createClient, type List, type Pairs, type Subcommand } from "./client.ts";
export type { ToolTable } from "./table.ts";
