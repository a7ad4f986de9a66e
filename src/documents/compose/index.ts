export type {
  ComposeFile,
  Config,
  Network,
  Secret,
  Service,
  ServiceBuild,
  ServiceDeploy,
  ServiceHealthcheck,
  ServicePort,
  ServiceVolume,
  Volume,
} from "../../../generated/documents/compose-file.ts";
export type { Target } from "../validate.ts";
export { type ComposeBuilder, type ComposeServiceBuilder, composeFile } from "./builder.ts";
export { type LoadOptions, readCompose } from "./load/index.ts";
export { renderCompose } from "./render.ts";
export { type Interpolated, interpolated } from "./template.ts";
