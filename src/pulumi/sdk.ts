// The parts of Pulumi's SDK that a program needs. Its runner has loaded these already, while its index would load six hundred
// more modules.

export * as log from "@pulumi/pulumi/log/index.js";
export { getStack } from "@pulumi/pulumi/metadata.js";
export { secret } from "@pulumi/pulumi/output.js";
export { CustomResource } from "@pulumi/pulumi/resource.js";
export { allConfig } from "@pulumi/pulumi/runtime/config.js";
export { invoke } from "@pulumi/pulumi/runtime/invoke.js";
export { isDryRun } from "@pulumi/pulumi/runtime/settings.js";
