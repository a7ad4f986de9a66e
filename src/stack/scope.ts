import type { Network } from "../../generated/documents/compose-file.ts";
import { canonical, formatPath, isRecord } from "../core/data.ts";
import type { HomeportError } from "../core/problem.ts";
import { Text } from "../core/text.ts";
import { parseVersion } from "../core/version.ts";
import { layersOf } from "../documents/compose/layers.ts";
import type { Interpolated } from "../documents/compose/template.ts";
import { validate } from "../documents/validate.ts";
import type { LiveFilesOptions, ProxyOptions, RouteOptions, Scope, SecretOptions, VolumeOptions } from "./api.ts";
import type { Contribution } from "./contributor.ts";
import type { Draft, DraftService } from "./draft.ts";
import { Abandoned, reportThrown } from "./failure.ts";
import {
  type CertificateAuthority,
  type JobHandle,
  type NetworkHandle,
  type ProxyHandle,
  type ResourceHandle,
  Secret,
  type ServiceHandle,
  type VolumeHandle,
} from "./handles.ts";
import { engineName, type SecretSource } from "./plan.ts";
import type { ResourceOptions } from "./resource.ts";
import { declareRoute, isHostName } from "./routes.ts";
import { type ServiceDefinition, type ServiceLayer, serviceBuilder } from "./service-builder.ts";
import { Site } from "./site.ts";
import { secretVariable } from "./variables.ts";

/** One use of a contributor. The stack itself is one too, with an empty kind. */
interface Instance {
  readonly kind: string;
  readonly name: string;
  /** The name that its volumes and secrets go by. */
  readonly storageName: string;
  readonly site: Site;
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
    const { kind, options } = contribution;
    const name = options.name ?? this.#scoped(kind);
    const site = new Site(name, this.instance.site);
    const isFirst = this.draft.contributors.declare(
      name,
      { site },
      `Give one a name of its own: ${kind}({ name: "…" }).`,
    );
    // The twin gets a spare name, or everything that it declares would be reported as well.
    const spare = isFirst ? undefined : `${name}-${this.draft.problems.length}`;
    const storageName = spare ?? options.renamedFrom ?? options.name ?? this.#scoped(kind, this.instance.storageName);
    const scope = new DraftScope(this.draft, { kind, name: spare ?? name, storageName, site });
    const optionsAreSound = scope.#checkOptions(contribution);
    try {
      return contribution.contribute(scope);
    } catch (error) {
      if (optionsAreSound) reportThrown(this.draft, error, site);
      throw new Abandoned();
    }
  }

  service(local: string, definition: ServiceDefinition): ServiceHandle {
    const name = this.#declareService("service", local, definition);
    const checked = (port: number): number => {
      if (!Number.isInteger(port) || port < 1 || port > 65535) {
        this.problem(`${JSON.stringify(port)} is not a port`, "Give a number from 1 to 65535.");
      }
      return port;
    };
    return {
      name,
      port: (port) => ({ service: name, number: checked(port) }),
      offer: (port) => {
        this.#giveNetwork(name);
        const host = new Text([name], [{ kind: "network", service: name }]).after({ name });
        return { host, port: checked(port), network: engineName(this.project, name, {}) };
      },
    };
  }

  job(local: string, definition: ServiceDefinition): JobHandle {
    return { name: this.#declareService("job", local, definition) };
  }

  volume(local: string, { shared, format, upgrades, backup, ...spec }: VolumeOptions = {}): VolumeHandle {
    const { kind, storageName } = this.instance;
    const name = this.#scoped(local, storageName);
    if (
      upgrades &&
      (parseVersion(upgrades.version) !== upgrades.version || !upgrades.stops.every((stop) => /^\d+\.\d+$/.test(stop)))
    ) {
      this.problem(`the upgrades of "${name}" need a version such as 1.2.3, and stops such as 1.4`);
    }
    this.draft.volumes.declare(name, {
      spec,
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

  secret(local: string, { length = 32, minLength }: SecretOptions = {}): Secret {
    if (!Number.isInteger(length) || length < 8 || length > 1024) {
      this.problem(`the length of secret "${local}" must be from 8 to 1024`);
    }
    return this.#declareSecret(this.#secretName(local), { kind: "password", length }, minLength);
  }

  requiredSecret(local: string, { minLength }: SecretOptions = {}): Secret {
    return this.#declareSecret(this.#secretName(local), { kind: "provided" }, minLength);
  }

  certificateAuthority(local: string): CertificateAuthority {
    const keyFor = (name: string): Secret => this.#declareSecret(`${name}-key`, { kind: "key" });
    const authority = this.#secretName(local);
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

  route(route: RouteOptions): string {
    return declareRoute(this.draft, route, this.here());
  }

  routeAuthority(): Secret | undefined {
    return this.draft.proxies.values().next().value?.authority;
  }

  resource<Inputs>(local: string, options: ResourceOptions<Inputs>): ResourceHandle {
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

  proxy({ name }: ServiceHandle, proxy: ProxyOptions): ProxyHandle {
    const isSound = isHostName(proxy.domain);
    if (!isSound) {
      this.problem(
        `${JSON.stringify(proxy.domain)} is not a domain`,
        'Give one in lower case, such as "lab.example.org".',
      );
    }
    this.#giveNetwork(name);
    this.draft.proxies.declare(name, { ...proxy, domain: isSound ? proxy.domain : "invalid", site: this.here() });
    return { name };
  }

  liveFiles(local: string, service: ServiceHandle, options: LiveFilesOptions): void {
    this.draft.fileSets.declare(this.#scoped(local), { ...options, service: service.name, site: this.here() });
  }

  problem(problem: string | HomeportError, hint?: string): void {
    for (const one of typeof problem === "string" ? [{ message: problem, hint }] : problem.problems) {
      this.draft.report(this.here(), one.message, one.hint);
    }
  }

  protected here(): Site {
    return this.instance.site.inner();
  }

  /** Runs a definition. If it fails, that is reported and there are no layers. */
  protected layersFrom(name: string, definition: ServiceDefinition, site: Site): ServiceLayer[] | undefined {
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
    const [name, site] = [this.#scoped(local), this.here()];
    const layers = this.layersFrom(name, definition, site);
    this.draft.services.declare(name, { kind, layers: layers ?? [], isBroken: !layers, site });
    return name;
  }

  #giveNetwork(service: string): void {
    if (!this.draft.networks.has(service)) this.draft.networks.set(service, { spec: {}, site: this.here() });
    this.draft.hosts.add(service);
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

  #checkOptions({ kind, options, schema }: Contribution<unknown>): boolean {
    if (!schema) return true;
    const text = { type: ["string"] };
    const whole = {
      type: ["object"],
      properties: { name: text, renamedFrom: text, ...schema },
      additionalProperties: false,
    } as const;
    const violations = validate({ title: kind, versions: [], schema: whole }, canonical(options));
    for (const { path, message, hint } of violations) {
      this.problem(
        `${path.length > 0 ? `the option ${formatPath(path)}` : "the options"} ${message.replace("a known setting", "known")}`,
        hint,
      );
    }
    return violations.length === 0;
  }
}
