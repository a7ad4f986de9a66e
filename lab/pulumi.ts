import { existsSync, readFileSync } from "node:fs";
import { delimiter, join, parse } from "node:path";
import { fileURLToPath } from "node:url";
import { execute } from "../src/command/execute.ts";
import { HomeportError } from "../src/core/problem.ts";
import { writeText } from "../src/core/text-file.ts";
import { findPulumi, PULUMI_VERSION } from "../src/project/pulumi-cli/install.ts";
import { cached, cacheFolder, run, say } from "./cache.ts";

const FILES = fileURLToPath(new URL("pulumi", import.meta.url));
const PLUGINS = ["pulumi-language-nodejs.cjs", "pulumi-resource-pulumi-nodejs.sh"];
/** A third of Pulumi's source is for clouds and telemetry, which the lab never uses. It compiles sooner if it is not optimised. */
const NEVER_RUN = [
  "cloud.google.com",
  "github.com/aws",
  "github.com/Azure",
  "github.com/cncf",
  "github.com/envoyproxy",
  "github.com/hashicorp/vault",
  "github.com/pb33f",
  "go.opentelemetry.io",
  "google.golang.org/api",
];

/** The PATH that has a Pulumi on it: the user's, else the official release, else one built from source. */
export async function pathWithPulumi(): Promise<string> {
  const recipe = ["go.mod", "go.sum"].map((name) => readFileSync(join(FILES, name), "utf8"));
  const title = `Pulumi ${PULUMI_VERSION}`;
  const found = await findPulumi({ download: !existsSync(cacheFolder(title, recipe)), note: say });
  if (found.ok) return found.value;
  const folder = await cached(title, recipe, build);
  // Pulumi warns on every run unless its plugins lie beside it.
  for (const file of PLUGINS) {
    const text = readFileSync(join(FILES, file), "utf8");
    const target = join(folder, parse(file).name);
    if (!existsSync(target) || readFileSync(target, "utf8") !== text) writeText(target, text, 0o755);
  }
  return [folder, process.env.PATH].join(delimiter);
}

async function build(folder: string): Promise<void> {
  if (!(await execute(["go", "version"])).ok) {
    throw new HomeportError({
      message: "Pulumi is not installed and cannot be downloaded, and there is no Go to build it with",
      hint: "Install it from https://www.pulumi.com/docs/install/ and run this again.",
    });
  }
  say("The Pulumi release cannot be downloaded. Building it with Go takes about five minutes, once.");
  const stamp = `-s -w -X github.com/pulumi/pulumi/sdk/v3/go/common/version.Version=v${PULUMI_VERSION}`;
  const output = join(folder, "pulumi");
  const command = [
    "go",
    "build",
    "-buildvcs=false",
    "-gcflags=all=-dwarf=false",
    ...NEVER_RUN.map((path) => `-gcflags=${path}/...=-dwarf=false -N -l`),
    "-ldflags",
    stamp,
    "-o",
    output,
    "github.com/pulumi/pulumi/pkg/v3/cmd/pulumi",
  ];
  await run(command, { cwd: FILES, env: { CGO_ENABLED: "0", GOWORK: "off", GOGC: "400" } });
}
