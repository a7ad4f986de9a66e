import type { Network } from "../../../generated/documents/compose-file.ts";
import { isRecord, once } from "../../core/data.ts";
import { reportingTo } from "../../core/mistakes.ts";
import type { SettingSchema } from "../../core/model.ts";
import { assertOptions, type OptionsSchema, optionProblems, optionsObject, soundOptions } from "../../core/options.ts";
import type { Problem } from "../../core/problem.ts";
import { HomeportError } from "../../core/problem.ts";
import { Text } from "../../core/text.ts";
import { parseVersion } from "../../core/version.ts";
import { layersOf } from "../../documents/compose/layers.ts";
import type { Interpolated } from "../../documents/compose/template.ts";
import type { PlannedDatabase } from "../plan/plan.ts";
import { databaseKey, engineName, type SecretSource } from "../plan/plan.ts";
import type { SharedService } from "../plan/shared.ts";
import { SHARED_LABEL, sharedLabel } from "../plan/shared.ts";
import { secretVariable } from "../plan/variables.ts";
import type {
  Contribution,
  LiveFilesOptions,
  Scope,
  SecretOptions,
  ShareOptions,
  UseSharedOptions,
  VolumeOptions,
} from "./api.ts";
import { CallSite } from "./call-site.ts";
import type { Draft, DraftBackups, DraftService } from "./draft.ts";
import { Abandoned, reportThrown } from "./failure.ts";
import { inFolder } from "./folder-volume.ts";
import type { SharedHandle } from "./handles.ts";
import {
  type Address,
  type CertificateAuthority,
  type JobHandle,
  type NetworkHandle,
  type ProxyHandle,
  type ResourceHandle,
  Secret,
  type ServiceHandle,
  type VolumeHandle,
} from "./handles.ts";
import type { ResourceOptions } from "./resource.ts";
import type { ProxyOptions } from "./route-options.ts";
import { isPortNumber } from "./route-targets.ts";
import type { AnyRouteOptions } from "./routes.ts";
import { declareRoute, isHostName } from "./routes.ts";
import * as schemas from "./schemas.ts";
import { type ServiceDefinition, type ServiceLayer, serviceBuilder } from "./service-builder.ts";
import { findShared } from "./sharing.ts";
import { chooseDefault } from "./update-rules.ts";

/** One use of a contributor. The stack itself is one too, with an empty kind. */
interface Instance {
  readonly kind: string;
  readonly name: string;
  /** The name that its volumes and secrets go by. */
  readonly storageName: string;
  readonly site: CallSite;
}

/** Carries out a contributor's calls on the draft. */
export class DraftScope implements Scope {
  constructor(
    protected readonly draft: Draft,
    protected readonly instance: Instance,
  ) {}

  get name(): string {
    return this.instance.name;
  }

  get storageName(): string {
    return this.instance.storageName;
  }

  get project(): string {
    return this.draft.project;
  }

  add<Handles>(contribution: Contribution<Handles>): Handles {
    if (typeof contribution?.contribute !== "function") {
      this.problem("add() takes a contributor with its options", "Call the contributor: add(redis()), not add(redis).");
      throw new Abandoned();
    }
    const { kind, options, schema } = contribution;
    const name = options.name ?? this.#scoped(kind);
    const site = new CallSite(name, this.instance.site);
    const isFirst = this.draft.contributors.declare(
      name,
      { site },
      `Give one a name of its own: ${kind}({ name: "…" }).`,
    );
    // The twin gets a spare name, or everything that it declares would be reported as well.
    const spare = isFirst ? undefined : `${name}-${this.draft.problems.length}`;
    const storageName = spare ?? options.renamedFrom ?? options.name ?? this.#scoped(kind, this.instance.storageName);
    const scope = new DraftScope(this.draft, { kind, name: spare ?? name, storageName, site });
    const problems = schema
      ? optionProblems(undefined, options, optionsObject({ ...schemas.INSTANCE, ...schema }))
      : [];
    scope.#report(problems);
    const reported = this.draft.problems.length;
    try {
      return reportingTo(
        (problem) => scope.#report([problem]),
        () => contribution.contribute(scope),
      );
    } catch (error) {
      if (problems.length === 0) reportThrown(this.draft, error, site);
      throw new Abandoned();
    } finally {
      // What a contributor makes of a bad option would only be more words for the same mistake.
      if (problems.length > 0) this.draft.problems.splice(reported);
    }
  }

  service(local: string, definition: ServiceDefinition): ServiceHandle {
    const name = this.#declareService("service", local, definition);
    const checked = (port: number): number => {
      if (!isPortNumber(port)) {
        this.problem(`${JSON.stringify(port)} is not a port`, "Give a number from 1 to 65535.");
      }
      return port;
    };
    const offer = (port: number, hostName = name): Address => {
      this.#giveNetwork(name, port);
      const host = new Text([hostName], [{ kind: "network", service: name }]).after({ name });
      return { host, port: checked(port), network: engineName(this.project, name, {}) };
    };
    const fullName = once(() => {
      const alias = `${name}.${this.project}.internal`;
      this.draft.services
        .get(name)
        ?.layers.push({ settings: { networks: { [name]: { aliases: [alias] } } }, site: this.here() });
      return alias;
    });
    return {
      name,
      port: (port) => ({ service: name, number: checked(port) }),
      offer: (port) => offer(port),
      offerByFullName: (port) => offer(port, fullName()),
    };
  }

  job(local: string, definition: ServiceDefinition): JobHandle {
    return { name: this.#declareService("job", local, definition) };
  }

  volume(local: string, options: VolumeOptions = {}): VolumeHandle {
    const { shared, format, upgrades, backup, folder, ...spec } = this.#sound("volume()", options, schemas.VOLUME);
    const { kind, storageName } = this.instance;
    const name = this.#scoped(local, storageName);
    if (
      upgrades &&
      (parseVersion(upgrades.version) !== upgrades.version || !upgrades.stops.every((stop) => /^\d+\.\d+$/.test(stop)))
    ) {
      this.problem(`the upgrades of "${name}" need a version such as 1.2.3, and stops such as 1.4`);
    }
    this.draft.volumes.declare(name, {
      spec: folder === undefined ? spec : { ...inFolder(this, name, folder), ...spec },
      isFolder: folder === undefined ? undefined : true,
      shared,
      format,
      upgrades,
      backup,
      owner: { kind, name: storageName },
      site: this.here(),
    });
    return { name };
  }

  network(local: string, spec: Network<Interpolated> = {}): NetworkHandle {
    const name = this.#scoped(local);
    this.draft.networks.declare(name, { spec, site: this.here() });
    return { name };
  }

  secret(local: string, options: SecretOptions = {}): Secret {
    const { length = 32, minLength } = this.#sound("secret()", options, schemas.SECRET);
    if (!Number.isInteger(length) || length < 8 || length > 1024) {
      this.problem(`the length of secret "${local}" must be from 8 to 1024`);
    }
    return this.#declareSecret(this.#secretName(local), { kind: "password", length }, minLength);
  }

  requiredSecret(local: string, options: SecretOptions = {}): Secret {
    const { minLength } = this.#sound("requiredSecret()", options, schemas.REQUIRED_SECRET);
    return this.#declareSecret(this.#secretName(local), { kind: "provided" }, minLength);
  }

  passwordHash(password: Secret): Secret {
    if (!(password instanceof Secret)) throw new HomeportError({ message: "passwordHash() takes a secret" });
    if (this.draft.secrets.get(password.name)?.source.kind === "hash") return password;
    return this.#declareSecret(`${password.name}-bcrypt`, { kind: "hash", of: password.name });
  }

  certificateAuthority(given: string | Secret): CertificateAuthority {
    const keyFor = (name: string): Secret => this.#declareSecret(`${name}-key`, { kind: "key" });
    const authority = given instanceof Secret ? given.name : this.#secretName(given);
    const title = `homeport ${this.draft.project} ${authority}`;
    return {
      certificate: this.#declareSecret(authority, { kind: "authority", key: keyFor(authority).name, title }),
      issue: (leaf, hosts) => {
        const name = this.#secretName(leaf);
        const key = keyFor(name);
        const source = { kind: "certificate", key: key.name, authority, hosts: [...new Set(hosts)].sort() } as const;
        return { key, certificate: this.#declareSecret(name, source) };
      },
    };
  }

  defaultImage(local: string, shipped: string, series?: string): string {
    const name = this.#scoped(local, this.storageName);
    const image = chooseDefault(shipped, this.draft.lockedDefaults[name], series);
    this.draft.defaultImages.set(name, { image, contributor: this.name });
    return image;
  }

  route(route: AnyRouteOptions): string {
    return declareRoute(this, this.draft, this.#sound("route()", route, schemas.ROUTE), this.here());
  }

  routeAuthority(): Secret | undefined {
    return this.draft.proxies.values().next().value?.authority;
  }

  resource<Inputs>(local: string, given: ResourceOptions<Inputs>): ResourceHandle {
    const options = this.#sound("resource()", given, schemas.RESOURCE);
    // Under a new name it would be made again, and then removed as the old one.
    const name = this.#scoped(local, this.storageName);
    const resource = `${options.type} ${name}`;
    this.draft.resources.declare(
      resource,
      { ...(options as ResourceOptions<unknown>), name, site: this.here() },
      "Declare it once.",
    );
    return { resource };
  }

  proxy({ name }: ServiceHandle | SharedHandle | NetworkHandle, options: ProxyOptions): ProxyHandle {
    const { domain, origin = String, serve = () => {}, ...rest } = this.#sound("proxy()", options, schemas.PROXY);
    const isSound = isHostName(domain);
    if (!isSound) {
      this.problem(`${JSON.stringify(domain)} is not a domain`, 'Give one in lower case, such as "lab.example.org".');
    }
    if (this.draft.services.has(name) || !this.draft.networks.has(name)) this.#giveNetwork(name);
    this.draft.proxies.declare(name, {
      ...rest,
      origin,
      serve,
      domain: isSound ? domain : "invalid",
      site: this.here(),
    });
    return { name };
  }

  liveFiles(local: string, service: ServiceHandle | SharedHandle, options: LiveFilesOptions): void {
    const { files = {}, ...rest } = this.#sound("liveFiles()", options, schemas.LIVE_FILES);
    this.draft.fileSets.declare(this.#scoped(local), { ...rest, files, service: service.name, site: this.here() });
  }

  share({ name }: ServiceHandle, options: ShareOptions): void {
    const { kind = "", details } = this.#sound("share()", options, schemas.SHARE);
    const site = this.here();
    const labels = { [SHARED_LABEL]: sharedLabel({ kind, details }) };
    this.draft.services.find(name, site)?.layers.push({ settings: { labels }, site });
    this.draft.links.declare(name, { stack: this.project, service: name, site });
  }

  useShared<Details>(options: UseSharedOptions<Details>): SharedHandle<Details> {
    assertOptions("useShared()", options, schemas.USE_SHARED);
    const { stack, kind, inDrill } = options;
    const { service, details, command } = findShared(this.draft, options) as SharedService & { details: Details };
    const name = this.instance.kind === "" ? `${stack}-${kind}` : this.name;
    const site = this.here();
    const standIn = inDrill && this.layersFrom(name, (s) => inDrill(s, details, command), site);
    this.draft.links.declare(name, { stack, service, standIn, site });
    // One that led anywhere could become the shared container's gateway, and Docker would then cut its connections.
    this.draft.networks.declare(name, { spec: { internal: true }, site });
    return { name, details, host: new Text([name], [{ kind: "network", service: name }]) };
  }

  claim({ name }: ServiceHandle | SharedHandle, what: string): void {
    this.draft.claims.push({ service: name, what: String(what) });
  }

  declareDatabase(database: PlannedDatabase): void {
    const key = databaseKey(database);
    if (!this.draft.databases.has(key)) this.draft.databases.declare(key, { ...database, site: this.here() });
  }

  declareBackups(backups: DraftBackups): void {
    if (this.draft.backups)
      this.problem("a stack can have only one backups()", "`restic copy` fills a second repository.");
    else this.draft.backups = { ...backups, site: this.here() };
  }

  problem(problem: string | HomeportError, hint?: string): void {
    this.#report(typeof problem === "string" ? [{ message: problem, hint }] : problem.problems);
  }

  warning(message: string, hint?: string): void {
    this.draft.warnings.push({ message, hint, place: this.here().place });
  }

  checkOptions<Options extends object>(
    call: string,
    options: Options,
    schema: OptionsSchema<Options>,
  ): Partial<Options> {
    return this.#sound(call, options, optionsObject(schema));
  }

  protected here(): CallSite {
    return this.instance.site.inner();
  }

  /** Runs a definition. If it fails, that is reported and there are no layers. */
  protected layersFrom(name: string, definition: ServiceDefinition, site: CallSite): ServiceLayer[] | undefined {
    try {
      const given = typeof definition === "function" ? definition(serviceBuilder(site)) : definition;
      const layers = layersOf<ServiceLayer>(given) ?? (isRecord(given) ? [{ settings: given, site }] : undefined);
      if (layers) return [...layers];
      this.draft.report(
        site,
        `the definition of "${name}" returns no settings`,
        "Builders never change, so return the last one: (s) => s.image(…).",
      );
    } catch (error) {
      reportThrown(this.draft, error, site);
    }
    return undefined;
  }

  #declareService(kind: DraftService["kind"], local: string, definition: ServiceDefinition): string {
    const name = this.#scoped(local);
    const site = this.here();
    const layers = this.layersFrom(name, definition, site);
    this.draft.services.declare(name, { kind, layers: layers ?? [], isBroken: !layers, site });
    return name;
  }

  #giveNetwork(service: string, ...offered: number[]): void {
    if (!this.draft.networks.has(service)) this.draft.networks.set(service, { spec: {}, site: this.here() });
    this.draft.offers.set(service, [...(this.draft.offers.get(service) ?? []), ...offered]);
  }

  #declareSecret(name: string, source: SecretSource, minLength?: number): Secret {
    const declared = { source, minLength, variable: secretVariable(name, source), site: this.here() };
    const first = this.draft.secrets.get(name);
    // Asking twice for the same secret is how two services come to share it.
    if (JSON.stringify([first?.source, first?.minLength]) !== JSON.stringify([source, minLength])) {
      this.draft.secrets.declare(name, declared);
    }
    return new Secret(name);
  }

  /** For an instance named `db` of the kind `postgres`: `postgres` is `db`, `postgres-x` is `db-x`, and `y` is `db-y`. */
  #scoped(local: string, name = this.instance.name): string {
    const { kind } = this.instance;
    if (kind === "" || name === kind) return local;
    return local === kind
      ? name
      : `${name}-${String(local).startsWith(`${kind}-`) ? local.slice(kind.length + 1) : local}`;
  }

  #secretName(local: string): string {
    return this.instance.kind === "" ? local : `${this.instance.storageName}-${local}`;
  }

  #sound<Options extends object>(call: string, options: Options, schema: SettingSchema): Partial<Options> {
    return soundOptions(call, options, schema, (problems) => this.#report(problems));
  }

  #report(problems: readonly Problem[]): void {
    for (const { message, hint } of problems) this.draft.report(this.here(), message, hint);
  }
}
