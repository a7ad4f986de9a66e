export type { Target } from "../validate.ts";
export { type BuiltPipeline, type PipelineBuilder, pipeline } from "./builder.ts";
export { type Job, type Pipeline, type Reference, reference } from "./model.ts";
export { readPipeline } from "./read.ts";
export { renderPipeline } from "./render.ts";
export { type DeployPipelineOptions, deployPipeline, jobTemplates } from "./templates.ts";
