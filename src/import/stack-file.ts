import { existsSync } from "node:fs";
import { basename, dirname, join, relative, resolve } from "node:path";
import type { ComposeFile, Service } from "../../generated/documents/compose-file.ts";
import { canonical, isRecord, mapValues, type Path, unique, unlessEmpty } from "../core/data.ts";
import { indent } from "../core/problem.ts";
import { type ComposeProject, fromTemplates } from "../documents/compose/load/index.ts";
import { asMap } from "../documents/compose/normalize.ts";
import { jobsIn, sharedVolumesIn } from "../documents/compose/roles.ts";
import { dumpLines } from "./databases.ts";
import { Fragments } from "./fragments.ts";
import { commentLines, LiteralWriter } from "./literal.ts";

/** Writes a Compose project as a stack file that will lie at `out`. */
export function writeStackFile(project: ComposeProject, out: string, envFiles?: readonly string[]): string {
  const { services = {}, networks = {}, volumes = {}, name: _, ...rest } = fromTemplates(tidy(project.file));
  const jobs = jobsIn(project.file);
  const shared = sharedVolumesIn(project.file);
  const commentAt = (path: Path) =>
    project.loader.sheets
      .map(({ comments }) => comments.get(JSON.stringify(path)))
      .find((one) => one?.above || one?.beside);
  const fragments = new Fragments(Object.fromEntries(Object.entries(rest).filter(([key]) => key.startsWith("x-"))));
  const writer = new LiteralWriter(commentAt, fragments);
  const plain = new LiteralWriter(commentAt);

  const call = (method: string, section: string, name: string, settings: object | null): string => {
    const head = `stack.${method}(${JSON.stringify(name)}`;
    const given = settings && unlessEmpty(canonical(settings, { sorted: false }));
    const argument = given ?? (section === "services" ? {} : undefined);
    const { above, beside } = commentAt([section, name]) ?? {};
    return `${commentLines(above)}${commentLines(beside)}${head}${argument ? `, ${writer.write(argument, [section, name], head.length + 6)}` : ""});`;
  };
  const definitions = [
    ...Object.entries(networks).map(([name, network]) => call("network", "networks", name, network)),
    ...Object.entries(volumes).map(([name, volume]) =>
      call("volume", "volumes", name, { ...volume, shared: shared.has(name) || undefined }),
    ),
  ];
  const dumps = dumpLines(project);
  const containers = Object.entries(services).map(([name, service]) =>
    jobs.has(name)
      ? call("job", "services", name, service)
      : [call("service", "services", name, service), dumps.get(name)?.line ?? []].flat().join("\n"),
  );
  const helpers = unique([...dumps].flatMap(([name, { helper }]) => (jobs.has(name) ? [] : helper))).sort();
  const helperImport = helpers.length > 0 ? `\nimport { ${helpers.join(", ")} } from "homeport/contributors";` : "";

  const constants = [...fragments.used].map(
    ({ key, name, value }) => `const ${name} = ${plain.write(value, [key], name.length + 20)} as const;`,
  );
  const others = unlessEmpty(
    Object.fromEntries(Object.entries(rest).filter(([key]) => ![...fragments.used].some((one) => one.key === key))),
  );
  const body = [definitions.join("\n"), others && `stack.with(${plain.write(others, [], 16)});`, ...containers].filter(
    Boolean,
  );
  const imports = writer.usesInterpolation || plain.usesInterpolation ? "defineStack, interpolated" : "defineStack";
  return `${[
    `// Imported from ${project.files.map((file) => basename(file)).join(" and ")}.\nimport { ${imports} } from "homeport";${helperImport}`,
    ...constants,
    `const OPTIONS = {\n${indent(optionLines(project, out, envFiles).join("\n"))}\n};`,
    `export default defineStack(${JSON.stringify(project.name)}, (stack) => {\n${indent(body.join("\n\n"))}\n}, OPTIONS);`,
  ].join("\n\n")}\n`;
}

/** Lists of `NAME=value` read better as maps, in `x-` blocks too, so that those still match the services that use them. */
function tidy(file: ComposeFile): ComposeFile {
  const tidyService = <T>(service: T): T =>
    isRecord(service)
      ? (mapValues(service, (value, key) =>
          key === "environment" || key === "labels" ? asMap(key, value) : value,
        ) as T)
      : service;
  const extensions = mapValues(file as Record<string, unknown>, (value, key) =>
    key.startsWith("x-") ? tidyService(value) : value,
  );
  return { ...extensions, services: mapValues<Service, Service>(file.services ?? {}, tidyService) };
}

function optionLines({ folder, loader }: ComposeProject, out: string, given: readonly string[] | undefined): string[] {
  const filesOf = (home: string, files: readonly string[] | undefined): string[] =>
    files?.map((file) => resolve(file)) ?? [join(home, ".env")].filter(existsSync);
  const included = loader.includedEnvironments
    .flatMap((one) => filesOf(one.folder, one.files))
    .filter((file) => file !== join(folder, ".env"));
  const envFiles =
    given || included.length > 0
      ? [...new Set([...included, ...filesOf(folder, given)])].map((file) => relative(folder, file))
      : undefined;
  return [
    "// Relative paths start here, and .env is read from here.",
    `folder: ${JSON.stringify(relative(dirname(out), folder) || ".")},`,
    ...(envFiles ? [`envFile: [${envFiles.map((file) => JSON.stringify(file)).join(", ")}],`] : []),
    "// Remove this to give services a restart policy and log rotation where they have none. That restarts them.",
    "defaults: {},",
    "// A service stays on the default network when you give it a route or a database.",
    "keepDefaultNetwork: true,",
  ];
}
