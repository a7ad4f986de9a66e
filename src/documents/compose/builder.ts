import {
  type ComposeFile,
  type Config,
  composeFileModel,
  type Network,
  type Secret,
  type Service,
  type Volume,
} from "../../../generated/documents/compose-file.ts";
import { canonical, deepMerge, mapLeaves, mapValues } from "../../core/data.ts";
import type { HomeportError } from "../../core/problem.ts";
import type { Result } from "../../core/result.ts";
import { refuseTarget, resultOf, type Target, validate } from "../validate.ts";
import { withoutVariables } from "./check.ts";
import { flattenLayers, type Layer, type LayerMethods, layeredBuilder, layersOf, type Setters } from "./layers.ts";
import { brokenReferences } from "./references.ts";
import { type Interpolated, toTemplate } from "./template.ts";

export interface ComposeServiceBuilder
  extends Setters<Service<Interpolated>, ComposeServiceBuilder>,
    LayerMethods<Service<Interpolated>, ComposeServiceBuilder> {}

/** Builds a Compose file. Every method returns a new builder, and a name given twice is merged. */
export class ComposeBuilder {
  /** @internal */
  constructor(
    private readonly top: ComposeFile<Interpolated> = {},
    private readonly services: Readonly<Record<string, readonly Layer[]>> = {},
    private readonly extra: unknown = {},
  ) {}

  /** Adds a plain object in the shape of a Compose file. */
  with({ services = {}, ...top }: ComposeFile<Interpolated>): ComposeBuilder {
    const start = new ComposeBuilder(deepMerge(this.top, top), this.services, this.extra);
    return Object.entries(services).reduce((builder, [name, service]) => builder.service(name, service), start);
  }

  service(
    name: string,
    service: Service<Interpolated> | ((s: ComposeServiceBuilder) => ComposeServiceBuilder),
  ): ComposeBuilder {
    const given = typeof service === "function" ? service(layeredBuilder()) : service;
    const earlier = Object.hasOwn(this.services, name) ? (this.services[name] ?? []) : [];
    const layers = [...earlier, ...(layersOf(given) ?? [{ settings: given ?? null }])];
    return new ComposeBuilder(this.top, { ...this.services, [name]: layers }, this.extra);
  }

  network(name: string, network: Network<Interpolated> = {}): ComposeBuilder {
    return this.with({ networks: { [name]: network } });
  }

  volume(name: string, volume: Volume<Interpolated> = {}): ComposeBuilder {
    return this.with({ volumes: { [name]: volume } });
  }

  config(name: string, config: Config<Interpolated>): ComposeBuilder {
    return this.with({ configs: { [name]: config } });
  }

  secret(name: string, secret: Secret<Interpolated>): ComposeBuilder {
    return this.with({ secrets: { [name]: secret } });
  }

  /** Adds settings that are newer than the catalog. They are passed on as they are. */
  unchecked(settings: Readonly<Record<string, unknown>>): ComposeBuilder {
    return new ComposeBuilder(this.top, this.services, deepMerge(this.extra, settings));
  }

  /** The file as Compose should read it, in long forms and with `$` escaped, or every mistake in it. */
  build(target: Target = {}): Result<ComposeFile, HomeportError> {
    const refusal = refuseTarget(target);
    if (refusal) return refusal;
    const top = canonical(mapLeaves(this.top, toTemplate)) as ComposeFile;
    const flattened = mapValues(this.services, (layers, name) => flattenLayers(name, layers, target, toTemplate));
    const services = mapValues(flattened, ({ service }) => service);
    const file = canonical(deepMerge({ ...top, services }, mapLeaves(this.extra, toTemplate)));
    return resultOf(file, [
      ...withoutVariables(
        validate(composeFileModel, { ...top, services: mapValues(services, () => ({})) }, target),
        top,
      ),
      ...Object.values(flattened).flatMap(({ violations }) => violations),
      // What an included file defines cannot be seen from here.
      ...Object.entries(file.include ? {} : services).flatMap(([name, service]) =>
        brokenReferences(name, service, file),
      ),
    ]);
  }
}

/** Starts a Compose file, empty or from a plain object. */
export function composeFile(start: ComposeFile<Interpolated> = {}): ComposeBuilder {
  return new ComposeBuilder().with(start);
}
