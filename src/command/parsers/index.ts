export * as composeOutput from "./compose.ts";
export * as dockerOutput from "./docker.ts";
export * as glabOutput from "./glab.ts";
export type { Parser } from "./json.ts";
export * as packerOutput from "./packer.ts";
export * as podmanOutput from "./podman.ts";
export * as vagrantOutput from "./vagrant.ts";
