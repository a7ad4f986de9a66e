import { posix } from "node:path";
import type { ComposeFile, Config, Secret, Service } from "../../../generated/documents/compose-file.ts";
import { digest, mapValues, unlessEmpty } from "../../core/data.ts";
import { mergeServices } from "../../documents/compose/merge.ts";
import { rebase } from "../../documents/compose/paths.ts";
import { renderCompose } from "../../documents/compose/render.ts";
import { escapeDollars } from "../../documents/compose/template.ts";
import type { Plan, PlannedFile, PlannedService } from "../plan/plan.ts";
import { ProjectEnvironment } from "../plan/project-environment.ts";
import { soleVariable } from "../plan/variables.ts";

export const RENDERED_HEADER = "# Rendered by homeport";
const FILES_LABEL = "homeport.files";

/** One of a service's files, as Compose knows it. */
export interface Attachment {
  readonly section: "configs" | "secrets";
  readonly source: string;
  readonly path: string;
}

type Renderable = Pick<PlannedService, "spec" | "files" | "liveFiles">;

export function attachmentsOf(name: string, { files, liveFiles }: Renderable): Attachment[] {
  return [...Object.keys(files), ...liveFiles].map((path) => ({
    section: soleVariable(files[path]?.template) ? "secrets" : "configs",
    source: `${name}.${posix.basename(path).replace(/[^\w.-]/g, "-")}.${digest(path).slice(0, 6)}`,
    path,
  }));
}

/**
 * A service exactly as Compose sees it. The engine and `render` both use this, which is why plain Compose finds
 * nothing to recreate. Compose ignores the content of files, so a label makes it part of the service's identity.
 */
export function composeService(name: string, service: Renderable): Service {
  const { spec, files } = service;
  const attachments = attachmentsOf(name, service);
  const entries = (wanted: Attachment["section"]): Service["configs"] =>
    unlessEmpty(
      attachments
        .filter(({ section }) => section === wanted)
        .map(({ source, path }) => ({ source, target: escapeDollars(path), mode: executableMode(files[path]) })),
    );
  const labels = unlessEmpty(files) && { [FILES_LABEL]: digest(files) };
  return mergeServices(spec, { configs: entries("configs"), secrets: entries("secrets"), labels: labels });
}

/** Plain Compose makes files root's, so a narrower mode than its own would lock the service's user out. */
function executableMode(file: PlannedFile | undefined): number | undefined {
  return file?.template !== undefined && (file.mode ?? 0) & 0o111 ? 0o555 : undefined;
}

export interface RenderedFile {
  readonly text: string;
  readonly mode: number;
}

/** The whole stack as one Compose file with every file's content inside it. */
export function inlineCompose(plan: Plan): ComposeFile {
  return composeFileOf(plan, ({ content = "" }) => ({ content: escapeDollars(content) }));
}

/** `compose.yaml` and the files beside it, by path. Relative host paths become absolute, so they mean what they did. */
export function renderPlan(plan: Plan, change = (file: ComposeFile): ComposeFile => file): Map<string, RenderedFile> {
  const rendered = new Map<string, RenderedFile>();
  const file = composeFileOf(plan, ({ content = "", mode = 0o644 }, service, path) => {
    rendered.set(`${service}${path}`, { text: content, mode: mode | 0o644 });
    return { file: escapeDollars(`./${service}${path}`) };
  });
  const text = `${RENDERED_HEADER} from the stack "${plan.project}".\n${renderCompose(change(file))}`;
  return rendered.set("compose.yaml", { text, mode: 0o644 });
}

function composeFileOf(
  plan: Plan,
  plainSource: (file: PlannedFile, service: string, path: string) => Config,
): ComposeFile {
  const specs = <T>(planned: Readonly<Record<string, { spec: T }>>): Record<string, T> =>
    mapValues(planned, ({ spec }) => spec);
  const services = { ...plan.dormant.services, ...plan.services };
  const declared: ComposeFile = {
    ...plan.extensions,
    name: plan.project,
    services: mapValues(services, (service, name) => composeService(name, service)),
    networks: unlessEmpty({ ...plan.dormant.networks, ...plan.networks }),
    volumes: unlessEmpty(specs({ ...plan.dormant.volumes, ...plan.volumes })),
    configs: specs(plan.sources.configs),
    secrets: specs(plan.sources.secrets),
    models: unlessEmpty(specs(plan.sources.models)),
  };
  const { configs = {}, secrets = {}, ...rest } = rebase(declared, plan.folder, new ProjectEnvironment(plan).lookup);

  const sources: { configs: Record<string, Config>; secrets: Record<string, Secret> } = {
    configs: { ...configs },
    secrets: { ...secrets },
  };
  const live = new Map(
    Object.values(plan.fileSets).flatMap(({ service, files }) =>
      Object.entries(files).map(([path, file]) => [service + path, file]),
    ),
  );
  for (const [name, service] of Object.entries(services)) {
    for (const { section, source, path } of attachmentsOf(name, service)) {
      const file = service.files[path] ?? live.get(name + path) ?? {};
      if (section === "secrets") {
        sources.secrets[source] = { environment: soleVariable(file.template) };
      } else {
        sources.configs[source] =
          file.template === undefined ? plainSource(file, name, path) : { content: file.template };
      }
    }
  }
  return { ...rest, configs: unlessEmpty(sources.configs), secrets: unlessEmpty(sources.secrets) };
}
