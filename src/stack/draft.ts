import type { Network, Volume } from "../../generated/documents/compose-file.ts";
import { isRecord } from "../core/data.ts";
import { formatPlace, type Problem } from "../core/problem.ts";
import { suggest } from "../core/suggest.ts";
import type { Interpolated } from "../documents/compose/template.ts";
import type { LiveFilesOptions, ProxyOptions, Route } from "./api.ts";
import type { PlannedSecret, PlannedService, PlannedVolume } from "./plan.ts";
import type { ResourceOptions } from "./resource.ts";
import type { ServiceLayer } from "./service-builder.ts";
import type { Site } from "./site.ts";

const COMPOSE_NAME = { pattern: /^(?!\.+$)[a-zA-Z0-9._-]+$/, allowed: 'letters, digits, ".", "_" and "-"' };
const PLAIN_NAME = {
  pattern: /^[a-z][a-z0-9]*(-[a-z0-9]+)*$/,
  allowed: 'lower-case letters and digits, with single "-" between',
};

const ANY_LINE = { pattern: /^(?!.*::).+$/, allowed: 'one line with no "::"' };

export interface DraftService {
  readonly kind: PlannedService["kind"];
  readonly layers: ServiceLayer[];
  /** Its definition failed, which is already reported. */
  readonly isBroken: boolean;
}

export interface DraftRoute extends Route {
  readonly url: string;
  readonly proxy: string;
  readonly site: Site;
}

/** Things of one kind by name. A bad or repeated name is reported, and the first of that name stands. */
class Declarations<T> extends Map<string, T & { readonly site: Site }> {
  constructor(
    private readonly draft: Draft,
    private readonly noun: string,
    private readonly names = COMPOSE_NAME,
  ) {
    super();
  }

  declare(name: string, item: T & { readonly site: Site }, hint = "Give one of them another name."): boolean {
    const first = this.get(name);
    if (first) {
      this.draft.report(
        item.site,
        `there is already a ${this.noun} named "${name}", from ${formatPlace(first.site.place)}`,
        hint,
      );
      return false;
    }
    if (typeof name !== "string" || !this.names.pattern.test(name)) {
      this.draft.report(
        item.site,
        `${JSON.stringify(name)} cannot be the name of a ${this.noun}`,
        `Use ${this.names.allowed}.`,
      );
    }
    this.set(String(name), item);
    return true;
  }

  /** Looks a name up, and reports it if there is no such thing. */
  find(name: string, site: Site): (T & { readonly site: Site }) | undefined {
    const item = this.get(name);
    if (!item) this.draft.report(site, `there is no ${this.noun} named "${name}"`, suggest(String(name), this.keys()));
    return item;
  }
}

/** All that a stack's code has declared so far, and all the mistakes in it. */
export class Draft {
  readonly problems: Problem[] = [];
  readonly warnings: Problem[] = [];
  readonly contributors = new Declarations<object>(this, "contributor", PLAIN_NAME);
  readonly services = new Declarations<DraftService>(this, "service or job");
  readonly volumes = new Declarations<Omit<PlannedVolume, "spec" | "variables"> & { spec: Volume<Interpolated> }>(
    this,
    "volume",
  );
  readonly networks = new Declarations<{ spec: Network<Interpolated> }>(this, "network");
  readonly secrets = new Declarations<Omit<PlannedSecret, "place">>(this, "secret", PLAIN_NAME);
  readonly fileSets = new Declarations<LiveFilesOptions & { readonly service: string }>(this, "set of live files");
  readonly resources = new Declarations<ResourceOptions<unknown> & { readonly name: string }>(
    this,
    "resource",
    ANY_LINE,
  );
  readonly proxies = new Declarations<ProxyOptions>(this, "proxy");
  readonly sources = {
    configs: new Declarations<{ spec: unknown }>(this, "config"),
    secrets: new Declarations<{ spec: unknown }>(this, "Compose secret"),
    models: new Declarations<{ spec: unknown }>(this, "model"),
  };
  readonly extensions: Record<string, unknown> = {};
  readonly routes: DraftRoute[] = [];
  /** The services that have a network of their own, of the same name. */
  readonly hosts = new Set<string>();
  /** Patches wait until everything is declared, so that their place in the file does not matter. */
  readonly patches: (() => void)[] = [];

  constructor(readonly project: string) {}

  /** The last call that set a setting of a service, if any did. */
  sets(service: string, setting: string): Site | undefined {
    const isSetter = ({ settings, after }: ServiceLayer): boolean =>
      (isRecord(settings) && setting in settings) || (setting === "depends_on" && after !== undefined);
    return this.services.get(service)?.layers.findLast(isSetter)?.site;
  }

  /** Where a setting of a service was last set, or else where the service was declared. */
  siteOf(service: string, setting: string): Site {
    return this.sets(service, setting) ?? (this.services.get(service)?.site as Site);
  }

  report(site: Site, message: string, hint?: string): void {
    this.problems.push({ message, hint, place: site.place });
  }
}
