import { createRequire } from "node:module";
import { Command, type CommandOptions, Option } from "commander";

/** A subcommand's module. Each is loaded only when it runs, so that `check` does not pay for what `up` needs. */
type Loader = () => Promise<{ run(...args: never[]): Promise<number | undefined> }>;

/** Adds a subcommand. Its example is the words after `homeport`. */
type Define = (name: string, load: Loader, example: string, parent?: Command, options?: CommandOptions) => Command;

const STACK = "the stack: a name under stacks/, or a .ts file (default: the selected or the only one)";
const ALL = "do this for every stack of the project, each after those that it uses";
const CODEGEN_CONFIG = "the configuration (default: homeport.codegen.yaml)";

const collect = (value: string, earlier: readonly string[] = []): string[] => [...earlier, value];

export function commandLine(setExitCode: (code: number) => void): Command {
  const { version } = createRequire(import.meta.url)("homeport/package.json");
  const program = new Command("homeport")
    .description("Deploys the containers of your own server from TypeScript files, and waits until they are healthy.")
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
    .option("--from <paths...>", "start from Compose projects, a stack for each, and not from an example");
  deploying(define);
  running(define);
  keeping(define);
  updating(define);
  moving(define);
  secrets(define, group("secret", "List, show, set and rotate a stack's secrets", "secret list starter"));
  pipelines(define, group("ci", "Write a GitLab pipeline for a stack, or run one of its jobs", "ci homelab"));
  developing(define, group("new", "Start something from a template", "new contributor wiki"));
  catalogs(define);
  return program;
}

function deploying(define: Define): void {
  define("up", () => import("./commands/up.ts"), "up starter --yes")
    .description("Deploy a stack, and wait until it is healthy")
    .argument("[stack]", STACK)
    .option("--all", ALL)
    .option("-y, --yes", "deploy at once, without showing the changes and asking")
    .option(
      "--start-empty <mounts...>",
      "agree to start with no data on a volume that has vanished, a bind mount that has moved (as SERVICE:PATH), or a shared database that is lost or whose copy was undone",
    )
    .option("--start-anew", "agree to start with no data, though the repository has backups of the stack")
    .option("--take-over", "take the containers and data over from the stack that has deployed them until now")
    .option("--json", "print the result as JSON");
  define("preview", () => import("./commands/preview.ts"), "preview starter")
    .description("Show what `up` would change")
    .argument("[stack]", STACK)
    .option("--all", ALL)
    .option("--exit-code", "fail if anything would change")
    .option("--json", "print the changes as JSON");
  define("destroy", () => import("./commands/destroy.ts"), "destroy starter --yes")
    .description("Remove a stack's containers and networks, and keep its data")
    .argument("[stack]", STACK)
    .option("--delete-data", "also delete its volumes and generated secrets, for good")
    .option("-y, --yes", "do not ask first")
    .option("--json", "print the result as JSON");
  define("check", () => import("./commands/check.ts"), "check stacks/starter.ts")
    .description("Find the mistakes in a stack file, without Docker or Pulumi")
    .argument("[stack]", STACK)
    .option("--no-secrets", "skip the check for missing secrets");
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
    .description("Show each service's health and URL, and fail if one is not healthy")
    .argument("[stack]", STACK)
    .option("--all", ALL)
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
  define("pulumi", () => import("./commands/pulumi.ts"), "pulumi starter -- stack history")
    .description("Run plain Pulumi on a stack, with its state and passphrase")
    .usage("[stack] -- <arguments...>")
    .argument("<arguments...>", "a stack, unless it is the selected or only one, and then Pulumi's arguments");
  define("prune", () => import("./commands/prune.ts"), "prune starter --yes")
    .description("Remove a stack's old images, except each service's last two")
    .argument("[stack]", STACK)
    .option("-y, --yes", "do not ask first");
  define("unlock", () => import("./commands/unlock.ts"), "unlock starter")
    .description("Clear the locks that a killed command left, and finish or undo what it was doing")
    .argument("[stack]", STACK)
    .option("--no-undo", "forget the interrupted command, and leave data and services as they are")
    .option("-y, --yes", "do not ask first");
  define("forget", () => import("./commands/forget.ts"), "forget starter")
    .description("Empty a stack's state and touch no engine, so that it can be deployed to another")
    .argument("[stack]", STACK)
    .option("-y, --yes", "do not ask first");
  define("doctor", () => import("./commands/doctor.ts"), "doctor")
    .description("Check the tools, the server and the stack, and say what will not work there")
    .argument("[stack]", STACK);
}

function keeping(define: Define): void {
  define("backup", () => import("./commands/backup.ts"), "backup starter")
    .description("Save a stack's data and secrets in its repository, or in a folder")
    .argument("[stack]", STACK)
    .option("-o, --out <dir>", "write plain archives into this folder, and not into the repository")
    .option("--accept-loss", "agree that data which is gone or has shrunk is as it should be")
    .addOption(
      new Option("--take-over", "make the backups on this server again, after the stack has run on another").conflicts(
        "out",
      ),
    )
    .addOption(new Option("--new-repository", "make the repository anew if it is lost").conflicts("out"))
    .option("--keep <count>", "with --out, keep only this many of the stack's backups in that folder");
  define("backups", () => import("./commands/backups.ts"), "backups starter")
    .description("List the backups in the repository, and say of each mount whether it is protected")
    .argument("[stack]", STACK)
    .addOption(new Option("--check", "read all of the repository's data, to find damage").conflicts(["files", "json"]))
    .option("--files <backup>", "list the files of one backup: `latest`, an id or a folder")
    .option("--path <service:path>", "with --files, list only what is at this path in that service")
    .option("--json", "print it as JSON");
  define("drill", () => import("./commands/drill.ts"), "drill starter")
    .description("Restore the newest backup into an isolated copy, see that it is healthy, and remove it")
    .argument("[stack]", STACK);
  define("restore", () => import("./commands/restore.ts"), "restore latest starter")
    .description("Verify a backup, put its data in place of the stack's, and deploy")
    .argument("<backup>", "`latest`, an id from `homeport backups`, or the folder of one backup")
    .argument("[stack]", STACK)
    .option("--only <service>", "restore only this service's data; it can be given several times", collect)
    .addOption(
      new Option(
        "--path <service:path>",
        "get only this file or folder out, and change nothing on the server",
      ).conflicts(["only", "verify"]),
    )
    .option("--to <dir>", "with --path, the folder on this computer to put it into")
    .option("--verify", "only check that it is whole and that the stack can take it")
    .option("--other-stack", "restore a backup that another Pulumi stack made")
    .option("-y, --yes", "overwrite data without asking");
  define("upgrade", () => import("./commands/upgrade.ts"), "upgrade postgres starter")
    .description("Move a database to the major version that the stack now names, by dump and restore")
    .argument("<service>", "the database's service")
    .argument("[stack]", STACK)
    .option("-y, --yes", "do not ask first");
}

function updating(define: Define): void {
  define("outdated", () => import("./commands/outdated.ts"), "outdated starter")
    .description("List the newer images that each service could have")
    .argument("[stack]", STACK)
    .option("--all", ALL)
    .option("--exit-code", "fail if a service that is not held has a newer image")
    .option("--json", "print it as JSON");
  define("update", () => import("./commands/update.ts"), "update starter postgres --yes")
    .description("Write newer images into the stack's file and its lock file, for `up` to deploy")
    .usage("[options] [stack] [service...]")
    .argument("[names...]", "a stack, unless it is the selected or only one, and then services (default: all)")
    .option("--major", "take major versions too")
    .option("-y, --yes", "do not ask first");
  define("pin", () => import("./commands/pin.ts"), "pin starter")
    .description("Write the lock file, with the digests of the images that run")
    .argument("[stack]", STACK)
    .option("--all", ALL)
    .addOption(
      new Option(
        "--backup <backup>",
        "record the images that a backup was made with: `latest`, an id or a folder",
      ).conflicts("all"),
    );
}

function moving(define: Define): void {
  define("import", () => import("./commands/import.ts"), "import ~/media/compose.yaml --out stacks/media.ts")
    .description("Turn Compose projects into stack files, or Traefik files or a GitLab pipeline into TypeScript")
    .argument("[paths...]", "Compose files, projects' folders, or a folder of those (default: what runs on the engine)")
    .option("-o, --out <path>", "the stack file to write, or a folder for several (default: stacks/)")
    .option("-y, --yes", "with no path, take every running project")
    .option("-p, --project-name <name>", "the project's name, if you give Compose one too")
    .option("--env-file <files...>", "read variables from these in place of .env")
    .option("--force", "overwrite the stack file");
  define("copy-database", () => import("./commands/copy-database.ts"), "copy-database wiki-db-1 wiki")
    .description("Copy a database from a running container into one of the stack's, and deploy")
    .argument("<container>", "the container that has it now")
    .argument("<database>", "its name in the stack")
    .argument("[stack]", STACK)
    .option("--source <database>", "its name in the container (default: the same, or the only one)")
    .option("-y, --yes", "do not ask first");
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
  define("update", () => import("./commands/ci-update.ts"), "ci update homelab", ci)
    .description("Keep one merge request open with the stack's updates and their preview")
    .argument("[stack]", STACK)
    .option("--major", "take major versions too");
  define("diff", () => import("./commands/ci-diff.ts"), "ci diff homelab --base main", ci)
    .description("Show how the rendered stack differs from another commit's, with no secret and no engine")
    .argument("[stack]", STACK)
    .option("--base <commit>", "the commit (default: the merge request's base)");
}

function developing(define: Define, create: Command): void {
  define("contributor", () => import("./commands/new-contributor.ts"), "new contributor wiki", create)
    .description("Write a contributor, which is a reusable part of a stack, and its test")
    .argument("<name>", "its name, in lower case");
  define("quality", () => import("./commands/quality.ts"), "quality")
    .alias("gate")
    .description("Check the complexity, test coverage and mutation score of a project's code against limits")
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
