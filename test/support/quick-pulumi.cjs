// Pulumi's hosts of programs and providers spend most of their start on what a test never uses: the code that serialises
// closures, the exporters of traces, and source maps. Here they get empty modules in their place, so a call would fail.
const Module = require("node:module");

const UNUSED = /^(\.\/closure\/(serializeClosure|codePaths)$|source-map-support\/register$|@opentelemetry\/(?!api$))/;
/** It would attach a debugger, to find the source of closures. */
const HOOKS = "../../runtime/closure/v8Hooks";

if (/@pulumi\/pulumi\/cmd\//.test(process.argv[1])) {
  const load = Module.prototype.require;
  Module.prototype.require = function (id) {
    if (id === HOOKS) return { isInitializedAsync: async () => {} };
    return UNUSED.test(id) ? {} : load.call(this, id);
  };
}
