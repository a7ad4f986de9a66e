// Node loads this into the processes of a Pulumi that `homeport` has started. Pulumi's SDK has one host for the program and one for
// the provider, and each spends most of its start on code that a stack never uses. Plain `pulumi` works without this.
const Module = require("node:module");
const { isMainThread } = require("node:worker_threads");

const [, host] = /@pulumi\/pulumi\/cmd\/([\w-]+)/.exec(isMainThread ? process.argv[1] : "") ?? [];
const load = Module.prototype.require;

/** These turn functions into text, with TypeScript and npm. A provider never does that. */
const SERIALIZER = /^\.\/closure\/(serializeClosure|codePaths)$/;
/** It only makes the SDK's own stack traces point at its TypeScript. */
const SOURCE_MAPS = "source-map-support/register";
/** These are used only if Pulumi is asked for a trace. */
const TRACING = /^@opentelemetry\/(?!api$)/;

function requireOnlyWhatIsUsed(id) {
  if (id === SOURCE_MAPS || (host === "dynamic-provider" && SERIALIZER.test(id))) return {};
  const isForTheHost = TRACING.test(id) && this.filename.includes("@pulumi/pulumi/cmd/");
  return isForTheHost ? new Proxy({}, { get: (_, name) => load.call(this, id)[name] }) : load.call(this, id);
}

function loadProvider() {
  try {
    Module.createRequire(`${process.cwd()}/`)("homeport/provider");
  } catch {
    // The host meets the same error, and reports it.
  }
}

if (host) Module.prototype.require = requireOnlyWhatIsUsed;
// The host would load it at the first resource, and has nothing to do until then.
if (host === "dynamic-provider") setImmediate(loadProvider);
