#!/usr/bin/env node
// Starts the project's own dynamic provider host, as the plugin of this name in a Pulumi release does.
require(require.resolve("@pulumi/pulumi/cmd/dynamic-provider", { paths: [process.cwd()] }));
