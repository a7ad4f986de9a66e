import type { ComposeFile, Network, Volume } from "../../../generated/documents/compose-file.ts";
import { deepMerge } from "../../core/data.ts";
import { suggest } from "../../core/suggest.ts";
import { jobsIn, sharedVolumesIn } from "../../documents/compose/roles.ts";
import { type Interpolated, toTemplates } from "../../documents/compose/template.ts";
import type { Stack } from "./api.ts";
import type { CallSite } from "./call-site.ts";
import type { Draft } from "./draft.ts";
import { DraftScope } from "./scope.ts";
import type { ServiceDefinition } from "./service-builder.ts";

const SECTIONS = ["services", "networks", "volumes", "configs", "secrets", "models"];

export class StackScope extends DraftScope implements Stack {
  constructor(draft: Draft, site: CallSite) {
    super(draft, { kind: "", name: draft.project, storageName: "", site });
  }

  patch(service: string, definition: ServiceDefinition): void {
    const site = this.here();
    const layers = this.layersFrom(service, definition, site) ?? [];
    this.draft.patches.push(() => this.draft.services.find(service, site)?.layers.push(...layers));
  }

  patchVolume(volume: string, settings: Volume<Interpolated>): void {
    this.#patchSpec(this.draft.volumes, volume, settings);
  }

  patchNetwork(network: string, settings: Network<Interpolated>): void {
    this.#patchSpec(this.draft.networks, network, settings);
  }

  with(file: ComposeFile<Interpolated>): void {
    const {
      services = {},
      networks = {},
      volumes = {},
      configs,
      secrets,
      models,
      name: _,
      version: __,
      ...rest
    } = file;
    const plain = toTemplates(file) as ComposeFile;
    const jobs = jobsIn(plain);
    const shared = sharedVolumesIn(plain);
    for (const [name, network] of Object.entries(networks)) this.network(name, network ?? {});
    for (const [name, volume] of Object.entries(volumes)) {
      this.volume(name, { ...volume, shared: shared.has(name) || undefined });
    }
    for (const [name, service] of Object.entries(services)) this[jobs.has(name) ? "job" : "service"](name, service);
    for (const [section, specs] of Object.entries({ configs, secrets, models })) {
      const declarations = this.draft.sources[section as keyof Draft["sources"]];
      for (const [name, spec] of Object.entries(specs ?? {})) declarations.declare(name, { spec, site: this.here() });
    }
    for (const [key, value] of Object.entries(rest)) this.#extend(key, value);
  }

  #extend(key: string, value: unknown): void {
    const reading = 'Pass readCompose([FILE]).unwrap(), from "homeport/compose", which resolves it.';
    const hint = key === "include" ? reading : suggest(key, SECTIONS);
    if (key.startsWith("x-")) this.draft.extensions[key] = value;
    else this.problem(`a stack cannot take "${key}"`, hint);
  }

  #patchSpec(among: Draft["volumes" | "networks"], name: string, settings: object): void {
    const site = this.here();
    this.draft.patches.push(() => {
      const found = among.find(name, site);
      if (found) Object.assign(found, { spec: deepMerge(found.spec, settings), site });
    });
  }
}
