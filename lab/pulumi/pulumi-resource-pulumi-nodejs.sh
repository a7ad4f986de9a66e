#!/bin/sh
# Starts the project's own dynamic provider host. Like the script of this name in a Pulumi release, it does not `exec`, so
# it stays as the provider's parent, and outlives a Pulumi that is killed.
host=$(node -p 'require.resolve("@pulumi/pulumi/cmd/dynamic-provider")') || exit
node "$host" "$@"
status=$?
exit "$status"
