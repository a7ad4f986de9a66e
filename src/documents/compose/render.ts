import type { ComposeFile } from "../../../generated/documents/compose-file.ts";
import { canonical, mapValues } from "../../core/data.ts";
import { toYaml } from "../../core/yaml.ts";

/** Writes a built Compose file as YAML. The same file always gives the same text. */
export function renderCompose(file: ComposeFile): string {
  const { name, services, ...rest } = canonical(file);
  const imageFirst = services && mapValues(services, (service) => ({ image: service.image, ...service }));
  return toYaml({ name, services: imageFirst, ...rest });
}
