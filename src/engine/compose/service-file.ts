import type { ComposeFile, Service } from "../../../generated/documents/compose-file.ts";
import { deepMerge, mapValues } from "../../core/data.ts";
import { namesIn } from "../../documents/compose/references.ts";
import { escapeDollars } from "../../documents/compose/template.ts";
import { attachmentsOf, composeService } from "../../stack/render/render.ts";
import type { ComposeInput } from "../docker/api.ts";
import type { ListedContainer } from "../docker/engine.ts";
import type { ServiceUnit } from "../units.ts";

/** A variable to name as the source of a file that is delivered another way. */
const PLACEHOLDER = "HOMEPORT_PLACEHOLDER";

export interface ServiceWithFiles {
  readonly unit: ServiceUnit;
  /** Where the files that must be mounted are on the engine's host. */
  readonly staged: Readonly<Record<string, string>>;
  /** The other files' contents, by path. Without them they are placeholders, to be overwritten before the start. */
  readonly contents?: Readonly<Record<string, string>>;
}

/**
 * A Compose file with just these services. Networks and volumes are external to it, so Compose can never replace one. A
 * command without `--no-deps` needs the engine's containers `listed`.
 */
export function inputFor(entries: readonly ServiceWithFiles[], listed: readonly ListedContainer[] = []): ComposeInput {
  const external = (name: string) => ({ name, external: true });
  const values: Record<string, string> = { [PLACEHOLDER]: "\n" };
  let file: ComposeFile = {};
  for (const { unit, staged, contents = {} } of entries) {
    Object.assign(values, unit.values);
    const sourceOf = (path: string, index: number): object => {
      const hostPath = staged[path];
      const content = contents[path];
      if (hostPath) return { file: escapeDollars(hostPath) };
      const variable = content ? `HOMEPORT_FILE_${index}` : PLACEHOLDER;
      if (content) values[variable] = content;
      return { environment: variable };
    };
    const attached = attachmentsOf(unit.name, unit).map(({ section, source, path }, index) => ({
      [section]: { [source]: sourceOf(path, index) },
    }));
    const own = {
      ...unit.sources,
      name: unit.project,
      services: { [unit.name]: composeService(unit.name, unit) },
      networks: mapValues(unit.networks, external),
      volumes: mapValues(unit.volumes, external),
    };
    file = [own, ...attached].reduce<ComposeFile>(deepMerge, file);
  }
  const services = { ...outlinesFor(entries, listed), ...file.services };
  return { file: { ...file, services }, values, folder: entries[0]?.unit.folder ?? "" };
}

/** Compose wants every service that is mentioned to be defined. An outline asks for just the containers that it has. */
function outlinesFor(
  entries: readonly ServiceWithFiles[],
  listed: readonly ListedContainer[],
): Record<string, Service> {
  const mentioned = entries.flatMap(({ unit }) => namesIn("services", unit.spec).map((name) => ({ name, unit })));
  return Object.fromEntries(
    mentioned.map(({ name, unit }) => {
      const scale = listed.filter(({ project, service }) => project === unit.project && service === name).length;
      return [
        name,
        {
          image: imageOf(unit),
          pull_policy: "never",
          network_mode: "none",
          scale: listed.length > 0 ? scale : undefined,
        },
      ];
    }),
  );
}

/** A built image that has no name of its own gets this one from Compose. */
export function imageOf({ project, name, spec }: ServiceUnit): string {
  return spec.image ?? `${project}-${name}`;
}
