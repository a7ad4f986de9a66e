import { createRequire } from "node:module";
import { Command } from "commander";

/** A subcommand's module. Each is loaded only when it runs, so that `check` does not pay for what `up` needs. */
type Loader = () => Promise<{ run(...args: never[]): Promise<number | undefined> }>;

const STACK = "a name under stacks/, or a .ts file (default: the selected or the only one)";

export function commandLine(setExitCode: (code: number) => void): Command {
  const { version } = createRequire(import.meta.url)("homeport/package.json");
  const program = new Command("homeport")
    .description("Typed, health-gated stacks for your own server.")
    .version(version)
    .showHelpAfterError("Add --help for usage.")
    .exitOverride();

  const define = (parent: Command, name: string, description: string, example: string, load: Loader): Command =>
    parent
      .command(name)
      .description(description)
      .addHelpText("after", `\nExample:\n  homeport ${example}`)
      .action(async (...args) => setExitCode((await (await load()).run(...(args as never[]))) ?? 0));
  const command = define.bind(undefined, program);

  command("up", "Deploy a stack, and wait until it is healthy", "up starter --yes", () => import("./commands/up.ts"))
    .argument("[stack]", STACK)
    .option("-y, --yes", "do not show the changes and ask first")
    .option("--json", "print the result as JSON");
  command("preview", "Show what `up` would change", "preview starter", () => import("./commands/preview.ts"))
    .argument("[stack]", STACK)
    .option("--json", "print the changes as JSON");
  command(
    "destroy",
    "Remove a stack's containers and networks, and keep its data",
    "destroy starter --yes",
    () => import("./commands/destroy.ts"),
  )
    .argument("[stack]", STACK)
    .option("--delete-data", "also delete its volumes and generated secrets, for good")
    .option("-y, --yes", "do not ask first")
    .option("--json", "print the result as JSON");
  command(
    "check",
    "Find every mistake in a stack, with no engine",
    "check stacks/starter.ts",
    () => import("./commands/check.ts"),
  ).argument("[stack]", STACK);
  command(
    "render",
    "Write a stack's compose.yaml and files, with no secret in them",
    "render starter --out rendered",
    () => import("./commands/render.ts"),
  )
    .argument("[stack]", STACK)
    .requiredOption("-o, --out <dir>", "the folder to write to");
  command(
    "status",
    "Show each service's health and URL; fail if one is unwell",
    "status starter --json",
    () => import("./commands/status.ts"),
  )
    .argument("[stack]", STACK)
    .option("--json", "print it as JSON");
  command(
    "logs",
    "Show the services' logs, with secrets masked",
    "logs starter postgres --follow",
    () => import("./commands/logs.ts"),
  )
    .usage("[options] [stack] [service...]")
    .argument("[names...]", "a stack, unless it is the selected or only one, and then services (default: all)")
    .option("-f, --follow", "keep printing new lines")
    .option("-n, --tail <lines>", "how many lines to start with, for each service")
    .option("--since <time>", "only lines after a time, or a duration such as 10m")
    .option("-t, --timestamps", "show when each line was written");
  command(
    "compose",
    "Run plain Compose on a stack",
    "compose starter -- exec postgres psql -U postgres",
    () => import("./commands/compose.ts"),
  )
    .usage("[stack] -- <arguments...>")
    .argument("<arguments...>", "a stack, unless it is the selected or only one, and then Compose's arguments");

  const secret = program.command("secret").description("List, show and set a stack's secrets");
  define(
    secret,
    "list",
    "List the secrets, and where each comes from",
    "secret list starter",
    () => import("./commands/secret-list.ts"),
  )
    .argument("[stack]", STACK)
    .option("--json", "print it as JSON");
  define(
    secret,
    "show",
    "Print a secret's value",
    "secret show postgres-password starter",
    () => import("./commands/secret-show.ts"),
  )
    .argument("[name]", "the secret; leave it out with --env")
    .argument("[stack]", STACK)
    .option("--env", "print them all as the shell variables that a rendered compose.yaml needs");
  define(
    secret,
    "set",
    "Store a secret in Pulumi config, from standard input or a prompt",
    "secret set smtp-password < password.txt",
    () => import("./commands/secret-set.ts"),
  )
    .argument("<name>", "the secret")
    .argument("[stack]", STACK);

  command(
    "doctor",
    "Check Node, Pulumi, Docker, Compose and the stack",
    "doctor",
    () => import("./commands/doctor.ts"),
  ).argument("[stack]", STACK);
  command(
    "scrape",
    "Add versions of a tool or format to its catalog",
    "scrape docker --from upstream",
    () => import("./commands/scrape.ts"),
  )
    .argument("[names...]", "the catalogs (default: all)")
    .requiredOption("--from <dir>", "a folder of upstream files");
  command(
    "generate",
    "Write types and clients from the catalogs",
    "generate --check",
    () => import("./commands/generate.ts"),
  ).option("--check", "change nothing, and fail if anything would change");
  return program;
}
