import { cpSync, mkdirSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { run } from "../lab/cache.ts";
import { writeText } from "../src/core/text-file.ts";

type Environment = Readonly<Record<string, string>>;

const HOMEPORT = [process.execPath, resolve("bin/homeport.js")];

/** A user's project, with the built package installed and a Pulumi home and state of its own. */
export class BenchProject {
  readonly env: Environment;

  constructor(
    readonly folder: string,
    files: Environment = {},
    env: Environment = {},
  ) {
    for (const name of ["node_modules", "state"]) mkdirSync(join(folder, name), { recursive: true });
    symlinkSync(resolve("."), join(folder, "node_modules/homeport"));
    for (const scope of ["@pulumi", "@types"]) {
      symlinkSync(resolve("node_modules", scope), join(folder, "node_modules", scope));
    }
    for (const file of ["Pulumi.yaml", "Pulumi.js"]) cpSync(file, join(folder, file));
    for (const [path, text] of Object.entries({ "package.json": '{ "type": "module" }', ...files })) {
      writeText(join(folder, path), text);
    }
    this.env = {
      ...env,
      PULUMI_HOME: join(folder, "pulumi-home"),
      PULUMI_BACKEND_URL: `file://${join(folder, "state")}`,
      PULUMI_CONFIG_PASSPHRASE: "for benchmarks",
    };
  }

  run(argv: readonly string[], env: Environment = {}): Promise<string> {
    return run(argv, { cwd: this.folder, env: { ...this.env, ...env } });
  }

  homeport(...args: string[]): Promise<string> {
    return this.homeportWith({}, ...args);
  }

  homeportWith(env: Environment, ...args: string[]): Promise<string> {
    return this.run([...HOMEPORT, ...args], env);
  }

  pulumi(...args: string[]): Promise<string> {
    return this.run(["pulumi", "--non-interactive", ...args]);
  }

  /** The most memory that the `homeport` process held, in MB. */
  async peakMemory(...args: string[]): Promise<number> {
    const report = 'data:text/javascript,process.on("exit",()=>console.log("\\n"+process.resourceUsage().maxRSS))';
    const [node = "", ...rest] = HOMEPORT;
    const output = await this.run([node, "--import", report, ...rest, ...args]);
    return Number(output.trim().split("\n").at(-1)) / 1024;
  }
}

/** A plain Pulumi project with this program, and with no refresh. */
export async function plainPulumi(folder: string, program: string, env: Environment): Promise<BenchProject> {
  const settings = "name: peer\nruntime: { name: nodejs, options: { typescript: false } }\n";
  const project = new BenchProject(folder, { "package.json": "{}", "Pulumi.yaml": settings, "index.js": program }, env);
  await project.pulumi("stack", "init", "peer");
  return project;
}
