import { createRequire } from "node:module";
import { Command, type CommandOptions, Option } from "commander";

/** A subcommand's module. Each is loaded only when it runs, so that `check` does not pay for what `up` needs. */
type Loader = () => Promise<{ run(...args: never[]): Promise<number | undefined> }>;

/** Adds a subcommand. Its example is the words after `homeport`. */
type Define = (name: string, load: Loader, example: string, parent?: Command, options?: CommandOptions) => Command;

const STACK = "a name under stacks/, or a .ts file (default: the selected or the only one)";
const CODEGEN_CONFIG = "the configuration (default: homeport.codegen.yaml)";

export function commandLine(setExitCode: (code: number) => void): Command {
  const { version } = createRequire(import.meta.url)("homeport/package.json");
  const program = new Command("homeport")
    .description("Typed, health-gated stacks for your own server.")
    .version(version)
    .enablePositionalOptions()
    .showHelpAfterError("Add --help for usage.")
    .exitOverride();
  const withExample = (command: Command, example: string): Command =>
    command.addHelpText("after", `\nExample:\n  homeport ${example}`);
  const group = (name: string, description: string, example: string): Command =>
    withExample(program.command(name).description(description), example);
  withExample(program, "up starter");
  const define: Define = (name, load, example, parent = program, options = {}) =>
    withExample(parent.command(name, options), example).action(async (...args) =>
      setExitCode((await (await load()).run(...(args as never[]))) ?? 0),
    );

  define("init", () => import("./commands/init.ts"), "init media --from compose.yaml")
    .description("Write a project in this folder, with a first stack")
    .argument("[name]", "the stack's name (default: the Compose project's, or the folder's)")
    .option("--from <files...>", "start from these Compose files, and not from an example");
  deploying(define);
  running(define);
  keeping(define);
  moving(define);
  secrets(define, group("secret", "List, show, set and rotate a stack's secrets", "secret list starter"));
  pipelines(define, group("ci", "Write a GitLab pipeline for a stack, and be its jobs", "ci homelab"));
  developing(define, group("new", "Start something from a template", "new contributor wiki"));
  catalogs(define);
  return program;
}

function deploying(define: Define): void {
  define("up", () => import("./commands/up.ts"), "up starter --yes")
    .description("Deploy a stack, and wait until it is healthy")
    .argument("[stack]", STACK)
    .option("-y, --yes", "do not show the changes and ask first")
    .option("--start-empty <volumes...>", "make these vanished volumes anew, with no data")
    .option("--json", "print the result as JSON");
  define("preview", () => import("./commands/preview.ts"), "preview starter")
    .description("Show what `up` would change")
    .argument("[stack]", STACK)
    .option("--exit-code", "fail if anything would change")
    .option("--json", "print the changes as JSON");
  define("destroy", () => import("./commands/destroy.ts"), "destroy starter --yes")
    .description("Remove a stack's containers and networks, and keep its data")
    .argument("[stack]", STACK)
    .option("--delete-data", "also delete its volumes and generated secrets, for good")
    .option("-y, --yes", "do not ask first")
    .option("--json", "print the result as JSON");
  define("check", () => import("./commands/check.ts"), "check stacks/starter.ts")
    .description("Find every mistake in a stack, with no engine")
    .argument("[stack]", STACK)
    .option("--no-secrets", "do not ask whether your own secrets are set");
  define("render", () => import("./commands/render.ts"), "render starter --out rendered")
    .description("Write a stack's compose.yaml and files, with no secret in them")
    .argument("[stack]", STACK)
    .requiredOption("-o, --out <dir>", "the folder to write to");
  define("graph", () => import("./commands/graph.ts"), "graph starter --out starter.svg")
    .description("Draw a stack's services, order, networks and routes")
    .argument("[stack]", STACK)
    .option("-o, --out <file>", "the file to write (default: standard output)")
    .addOption(
      new Option("--format <format>", "by default, what the file's name says, or else Mermaid").choices([
        "mermaid",
        "svg",
      ]),
    );
}

function running(define: Define): void {
  define("status", () => import("./commands/status.ts"), "status starter --json")
    .description("Show each service's health and URL; fail if one is unwell")
    .argument("[stack]", STACK)
    .option("--json", "print it as JSON");
  define("logs", () => import("./commands/logs.ts"), "logs starter postgres --follow")
    .description("Show the services' logs, with secrets masked")
    .usage("[options] [stack] [service...]")
    .argument("[names...]", "a stack, unless it is the selected or only one, and then services (default: all)")
    .option("-f, --follow", "keep printing new lines")
    .option("-n, --tail <lines>", "how many lines to start with, for each service")
    .option("--since <time>", "only lines after a time, or a duration such as 10m")
    .option("-t, --timestamps", "show when each line was written");
  define("compose", () => import("./commands/compose.ts"), "compose starter -- exec postgres psql -U postgres")
    .description("Run plain Compose on a stack")
    .usage("[stack] -- <arguments...>")
    .argument("<arguments...>", "a stack, unless it is the selected or only one, and then Compose's arguments");
  define("prune", () => import("./commands/prune.ts"), "prune starter --yes")
    .description("Remove a stack's old images, but for each service's last two")
    .argument("[stack]", STACK)
    .option("-y, --yes", "do not ask first");
  define("unlock", () => import("./commands/unlock.ts"), "unlock starter")
    .description("Clear the lock that a killed deploy left")
    .argument("[stack]", STACK)
    .option("-y, --yes", "do not ask first");
  define("forget", () => import("./commands/forget.ts"), "forget starter")
    .description("Empty a stack's state and touch no engine, so that it can be deployed to another")
    .argument("[stack]", STACK)
    .option("-y, --yes", "do not ask first");
  define("doctor", () => import("./commands/doctor.ts"), "doctor")
    .description("Check the tools, the target and the stack, and say what will not work there")
    .argument("[stack]", STACK);
}

function keeping(define: Define): void {
  define("backup", () => import("./commands/backup.ts"), "backup starter --out /mnt/backups --keep 7")
    .description("Write a consistent copy of a stack's volumes, with its secrets encrypted")
    .argument("[stack]", STACK)
    .requiredOption("-o, --out <dir>", "the folder that holds the backups")
    .option("--keep <count>", "then remove all but this many of the stack's backups there");
  define("restore", () => import("./commands/restore.ts"), "restore /mnt/backups/starter-20261220T040000.000Z starter")
    .description("Verify a backup, put its data in place of the stack's, and deploy")
    .argument("<backup>", "the folder of one backup")
    .argument("[stack]", STACK)
    .option("--verify", "only verify it")
    .option("-y, --yes", "overwrite data without asking");
  define("upgrade", () => import("./commands/upgrade.ts"), "upgrade postgres starter")
    .description("Move a database to the major version that the stack now names, by dump and restore")
    .argument("<service>", "the database's service")
    .argument("[stack]", STACK)
    .option("-y, --yes", "do not ask first");
}

function moving(define: Define): void {
  define("import", () => import("./commands/import.ts"), "import ~/media/compose.yaml --out stacks/media.ts")
    .description("Turn Compose files into a stack file")
    .argument("<files...>", "Compose files, later ones overriding earlier ones, or a project's folder")
    .requiredOption("-o, --out <file>", "the stack file to write")
    .option("-p, --project-name <name>", "the project's name, if you give Compose one too")
    .option("--env-file <files...>", "read variables from these in place of .env")
    .option("--force", "overwrite the stack file");
  define("eject", () => import("./commands/eject.ts"), "eject starter --out ~/starter")
    .description("Write a folder that plain Compose runs, secrets included")
    .argument("[stack]", STACK)
    .requiredOption("-o, --out <dir>", "the folder to write to");
}

function secrets(define: Define, secret: Command): void {
  define("list", () => import("./commands/secret-list.ts"), "secret list starter", secret)
    .description("List the secrets, and where each comes from")
    .argument("[stack]", STACK)
    .option("--json", "print it as JSON");
  define("show", () => import("./commands/secret-show.ts"), "secret show postgres-password starter", secret)
    .description("Print a secret's value")
    .argument("[name]", "the secret; leave it out with --env")
    .argument("[stack]", STACK)
    .option("--env", "print them all as the shell variables that a rendered compose.yaml needs");
  define("set", () => import("./commands/secret-set.ts"), "secret set smtp-password < password.txt", secret)
    .description("Store a secret in Pulumi config, from standard input or a prompt")
    .argument("<name>", "the secret")
    .argument("[stack]", STACK);
  define("rotate", () => import("./commands/secret-rotate.ts"), "secret rotate redis-password", secret)
    .description("Give a generated password a new value, and deploy that")
    .argument("<name>", "the secret")
    .argument("[stack]", STACK)
    .option("-y, --yes", "do not ask first");
}

function pipelines(define: Define, ci: Command): void {
  define("write", () => import("./commands/ci-write.ts"), "ci homelab", ci, { isDefault: true })
    .description("Write .gitlab-ci.yml; this is what plain `homeport ci` does")
    .argument("[stack]", STACK)
    .option("--from <file>", "a .ts file that exports your own pipeline")
    .option("-o, --out <file>", "the file to write")
    .option("--gitlab <version>", "warn of what this version of GitLab lacks");
  define("deploy", () => import("./commands/ci-deploy.ts"), "ci deploy homelab", ci)
    .description("Deploy, unless that would restart what this job runs on")
    .argument("[stack]", STACK);
  define("preview", () => import("./commands/ci-preview.ts"), "ci preview homelab", ci)
    .description("Preview, and keep the diff in one comment on the merge request")
    .argument("[stack]", STACK);
  define("diff", () => import("./commands/ci-diff.ts"), "ci diff homelab --base main", ci)
    .description("Show how the rendered stack differs from another commit's, with no secret and no engine")
    .argument("[stack]", STACK)
    .option("--base <commit>", "the commit (default: the merge request's base)");
}

function developing(define: Define, create: Command): void {
  define("contributor", () => import("./commands/new-contributor.ts"), "new contributor wiki", create)
    .description("Write a contributor and its test")
    .argument("<name>", "its name, in lower case");
  define("gate", () => import("./commands/gate.ts"), "gate")
    .description("Hold complexity, coverage and mutation score to their limits")
    .option("--config <file>", "the limits (default: quality-gate.yml)")
    .option("--json", "print the verdicts as JSON");
}

function catalogs(define: Define): void {
  const ofInstalled = (flags: string, help: string): Option => new Option(flags, help).conflicts(["from", "download"]);
  define("scrape", () => import("./commands/scrape.ts"), "scrape docker --download 29.7.2")
    .description("Add versions to a catalog, by default from the installed program's help")
    .argument("<names...>", "the catalog; with --from, several")
    .addOption(new Option("--from <dir>", "read a folder of upstream files").conflicts("download"))
    .option("--download <versions...>", "download these versions' files from upstream")
    .option("--mirror <url>", "download from this server in upstream's place")
    .addOption(ofInstalled("--program <words...>", "how to start the installed program"))
    .addOption(ofInstalled("--as <version>", "its version, if it prints none"))
    .option("--config <file>", CODEGEN_CONFIG);
  define("generate", () => import("./commands/generate.ts"), "generate --check")
    .description("Write types and clients from catalogs, schemas and data")
    .addOption(new Option("--check", "change nothing, and fail if anything would change").conflicts("watch"))
    .option("--watch", "generate again whenever an input changes")
    .option("--descriptions", "put the help text of your installed programs into the doc comments")
    .option("--config <file>", CODEGEN_CONFIG);
  define("explain", () => import("./commands/explain.ts"), "explain compose up --wait-timeout")
    .description("Show the type, default and versions of a command, flag or setting")
    .argument("<tool>", "a catalog, such as docker, glab or compose-file")
    .argument("[path...]", "a command and flag, or a setting's path")
    .option("--diff <versions...>", "list what changed between two versions")
    .allowUnknownOption();
}
