#!/usr/bin/env node
// A stand-in for Pulumi's Node language host, for a Pulumi built from source. It only starts the project's own SDK.
const { spawn } = require("node:child_process");
const { createRequire } = require("node:module");
const { join } = require("node:path");

const fromSdk = createRequire(createRequire(join(process.cwd(), "package.json")).resolve("@pulumi/pulumi"));
const grpc = fromSdk("@grpc/grpc-js");
const { LanguageRuntimeService } = fromSdk("./proto/language_grpc_pb");
const { GetRequiredPackagesResponse, RunResponse } = fromSdk("./proto/language_pb");
const { PluginInfo } = fromSdk("./proto/plugin_pb");

const ALREADY_REPORTED = 32;
const engine = process.argv.at(-1);
const programs = new Set();

function run({ request }, respond) {
  const info = request.getInfo();
  const options = info.getOptions()?.toJavaScript() ?? {};
  const flags = {
    monitor: request.getMonitorAddress(),
    engine,
    organization: request.getOrganization(),
    project: request.getProject(),
    "root-directory": info.getRootDirectory(),
    stack: request.getStack(),
    pwd: request.getPwd(),
    parallel: request.getParallel(),
  };
  const args = [
    ...(options.nodeargs?.split(" ") ?? []),
    fromSdk.resolve("./cmd/run"),
    ...Object.entries(flags).map(([name, value]) => `--${name}=${value}`),
    ...(request.getDryrun() ? ["--dry-run=true"] : []),
    info.getEntryPoint(),
  ];
  const env = {
    ...process.env,
    PULUMI_CONFIG: JSON.stringify(Object.fromEntries(request.getConfigMap().entries())),
    PULUMI_CONFIG_SECRET_KEYS: JSON.stringify(request.getConfigsecretkeysList()),
    PULUMI_NODEJS_TYPESCRIPT: String(options.typescript !== false),
  };
  const program = spawn(process.execPath, args, { env, stdio: ["ignore", "inherit", "inherit"] });
  programs.add(program);
  program.on("exit", (code, signal) => {
    programs.delete(program);
    const response = new RunResponse();
    if (code === ALREADY_REPORTED) response.setBail(true);
    else if (code !== 0) response.setError(`Program exited with ${signal ?? `non-zero exit code: ${code}`}`);
    respond(null, response);
  });
}

process.on("SIGINT", () => {
  if (programs.size === 0) process.exit(0);
  for (const program of programs) program.kill("SIGINT");
});

// If Pulumi is killed, nothing else would end this process or the program.
const parent = process.ppid;
setInterval(() => {
  if (process.ppid === parent) return;
  for (const program of programs) program.kill("SIGKILL");
  process.exit(1);
}, 200);

const server = new grpc.Server();
server.addService(LanguageRuntimeService, {
  getPluginInfo: (_, respond) => respond(null, new PluginInfo()),
  getRequiredPackages: (_, respond) => respond(null, new GetRequiredPackagesResponse()),
  run,
});
server.bindAsync("127.0.0.1:0", grpc.ServerCredentials.createInsecure(), (error, port) => {
  if (error) throw error;
  console.log(port);
});
