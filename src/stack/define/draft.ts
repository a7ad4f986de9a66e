import type { Network, Volume } from "../../../generated/documents/compose-file.ts";
import { isRecord } from "../../core/data.ts";
import { formatPlace, type Problem } from "../../core/problem.ts";
import { suggest } from "../../core/suggest.ts";
import type { Interpolated } from "../../documents/compose/template.ts";
import type { PlannedDatabase, PlannedSecret, PlannedService, PlannedVolume } from "../plan/plan.ts";
import type { SharedService } from "../plan/shared.ts";
import type { LiveFilesOptions } from "./api.ts";
import type { BackupsOptions } from "./backup-options.ts";
import type { CallSite } from "./call-site.ts";
import type { Port, Secret } from "./handles.ts";
import type { ResourceOptions } from "./resource.ts";
import type { ProxyOptions, Route, StreamRoute, UrlRoute } from "./route-options.ts";
import type { OutsideTarget } from "./route-targets.ts";
import type { ServiceLayer } from "./service-builder.ts";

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

export type NewRoute = {
  readonly url: string;
  /** What only one stack can have of a shared proxy. */
  readonly claim: string;
  /** One of these two is where it leads. */
  readonly to?: Port;
  readonly outside?: OutsideTarget;
  /** The service of its login. */
  readonly asks?: Port;
} & (
  | { readonly kind: "service"; readonly route: Route }
  | { readonly kind: "url"; readonly route: UrlRoute }
  | { readonly kind: "stream"; readonly route: StreamRoute }
);

export type DraftRoute = NewRoute & { readonly proxy: string; readonly site: CallSite };

/** A stack's use of a shared service, which may be its own. */
export interface DraftLink {
  readonly stack: string;
  readonly service: string;
  /** What takes the service's place in a drill. */
  readonly standIn?: ServiceLayer[];
}

export interface DraftBackups {
  readonly options: BackupsOptions;
  /** The one that runs the schedule. */
  readonly service: string;
  readonly password: Secret;
}

/** Things of one kind by name. A bad or repeated name is reported, and the first of that name stands. */
class Declarations<T> extends Map<string, T & { readonly site: CallSite }> {
  constructor(
    private readonly draft: Draft,
    private readonly noun: string,
    private readonly names = COMPOSE_NAME,
  ) {
    super();
  }

  declare(name: string, item: T & { readonly site: CallSite }, hint = "Give one of them another name."): boolean {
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
  find(name: string, site: CallSite): (T & { readonly site: CallSite }) | undefined {
    const item = this.get(name);
    if (!item) this.draft.report(site, `there is no ${this.noun} named "${name}"`, suggest(String(name), this.keys()));
    return item;
  }
}

export interface DefaultImage {
  readonly image: string;
  readonly contributor: string;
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
  /** By what the stack calls the service, which is also the name of the network to it. */
  readonly links = new Declarations<DraftLink>(this, "shared service");
  readonly claims: { readonly service: string; readonly what: string }[] = [];
  readonly databases = new Declarations<PlannedDatabase>(this, "database", ANY_LINE);
  readonly sources = {
    configs: new Declarations<{ spec: unknown }>(this, "config"),
    secrets: new Declarations<{ spec: unknown }>(this, "Compose secret"),
    models: new Declarations<{ spec: unknown }>(this, "model"),
  };
  readonly defaultImages = new Map<string, DefaultImage>();
  readonly extensions: Record<string, unknown> = {};
  readonly routes: DraftRoute[] = [];
  backups: (DraftBackups & { readonly site: CallSite }) | undefined;
  /** The ports that each service offers. Such a service has a network of its own, of the same name. */
  readonly offers = new Map<string, number[]>();
  /** Patches wait until everything is declared, so that their place in the file does not matter. */
  readonly patches: (() => void)[] = [];

  constructor(
    readonly project: string,
    /** What another stack shares. Nothing, if that is not known. */
    readonly sharedBy: (stack: string) => readonly SharedService[] | undefined = () => undefined,
    /** The default images that the lock file has. */
    readonly lockedDefaults: Readonly<Record<string, string>> = {},
  ) {}

  /** The link of that name, if it is to another stack. */
  linkToOther(name: string): DraftLink | undefined {
    const link = this.links.get(name);
    return link?.stack === this.project ? undefined : link;
  }

  /** The last call that set a setting of a service, if any did. */
  sets(service: string, setting: string): CallSite | undefined {
    const isSetter = ({ settings, after }: ServiceLayer): boolean =>
      (isRecord(settings) && setting in settings) || (setting === "depends_on" && after !== undefined);
    return this.services.get(service)?.layers.findLast(isSetter)?.site;
  }

  /** Where a setting of a service was last set, or else where the service was declared. */
  siteOf(service: string, setting: string): CallSite {
    return this.sets(service, setting) ?? (this.services.get(service)?.site as CallSite);
  }

  report(site: CallSite, message: string, hint?: string): void {
    this.problems.push({ message, hint, place: site.place });
  }
}
