#!/usr/bin/env node
// Starts the project's own dynamic provider host, as the plugin of this name in a Pulumi release does.
const parent = process.ppid;
setInterval(() => process.ppid === parent || process.exit(1), 200).unref();
require(require.resolve("@pulumi/pulumi/cmd/dynamic-provider", { paths: [process.cwd()] }));
