import { posix } from "node:path";
import { digest, formatPath, type Path } from "../../core/data.ts";
import { messageOf } from "../../core/problem.ts";
import { FLATTENED, joinText, type Need, type SecretReference, Text } from "../../core/text.ts";
import { evaluate, formatToken, parseTemplate, type Token } from "../../documents/compose/interpolate.ts";
import { escapeDollars, Interpolated } from "../../documents/compose/template.ts";
import type { CallSite } from "../define/call-site.ts";
import type { Draft } from "../define/draft.ts";
import type { DraftFile } from "../define/service-builder.ts";
import type { EnvFileReference, PlannedFile, PlannedVariable, TemplateReference } from "./plan.ts";
import type { ProjectEnvironment } from "./project-environment.ts";
import { encodedVariable, mention, outerVariable } from "./variables.ts";

/**
 * Settings in which a variable may well be a password. There its value is handled like a secret's. Everywhere else it
 * is filled in, because the plan must know its images, ports and mounts.
 */
const FREE_TEXT =
  /(^|\.)(environment|command|entrypoint|labels|annotations|test|content|args|driver_opts|options)(\.|\[|$)/;

export interface WiringContext {
  readonly draft: Draft;
  /** Without it, variables are left for Compose to fill in. */
  readonly projectEnvironment?: ProjectEnvironment;
}

/** Turns the texts of one piece of a stack into templates, and collects what they need on the way. */
export class Wiring {
  readonly needs: Need[] = [];
  readonly variables = new Map<string, PlannedVariable>();
  readonly #draft: Draft;

  constructor(
    private readonly context: WiringContext,
    private readonly owner: Path,
  ) {
    this.#draft = context.draft;
  }

  get variableNames(): string[] {
    return [...this.variables.keys()].sort();
  }

  /** One value of a Compose setting. */
  setting(leaf: unknown, path: Path, site: CallSite): unknown {
    if (leaf instanceof Interpolated) return this.#interpolate(leaf.template, path, site);
    if (typeof leaf !== "string" && !(leaf instanceof Text)) return leaf;
    const where = formatPath([...this.owner, ...path]);
    if (path[0] !== "environment" && !this.#holdsOnlyHashes(leaf)) {
      const hint =
        "Anyone who can list processes or containers would see it. Put it in environment or a file, or pass secret.file.";
      this.#draft.report(site, `${where} cannot hold a secret`, hint);
    }
    const template = this.#template(leaf, where, site);
    if (template.includes("\0")) this.#draft.report(site, `${where} cannot hold a NUL character`);
    return template;
  }

  /** One value among a resource's inputs, which may be a secret anywhere. */
  input(leaf: unknown, path: Path, site: CallSite): unknown {
    if (typeof leaf !== "string" && !(leaf instanceof Text)) return leaf;
    return this.#template(leaf, formatPath([...this.owner, ...path]), site);
  }

  file({ path, content, mode, owner }: DraftFile, site: CallSite): PlannedFile | undefined {
    const where = `the file ${JSON.stringify(path)} of ${this.owner.at(-1)}`;
    const refuse = (message: string, hint?: string): undefined =>
      void this.#draft.report(site, `${where} ${message}`, hint);
    if (typeof path !== "string" || !/^(\/[^/\0\n]+)+$/.test(path) || posix.normalize(path) !== path) {
      return refuse("needs a plain absolute path", 'Give one such as "/etc/app/config.yml".');
    }
    if (typeof content !== "string" && !(content instanceof Text)) {
      return refuse("needs text as its content", 'Read a file with readFileSync(…, "utf8").');
    }
    if (mode !== undefined && (!Number.isInteger(mode) || mode < 0 || mode > 0o777)) {
      return refuse(`cannot have mode ${mode}`, "Write it in octal: 0o640.");
    }
    if (owner !== undefined && !/^[\w.-]+(:[\w.-]+)?$/.test(owner)) {
      return refuse(`cannot have the owner "${owner}"`, 'Give "user" or "user:group".');
    }

    const template = this.#template(content, where, site);
    return holdsSecret(content)
      ? { template, mode, owner }
      : { content: joinText([content]).parts.join(""), mode, owner };
  }

  /** Names a value from the project's environment, and returns the variable that will carry it. */
  carry(name: string, reference: TemplateReference | EnvFileReference): string {
    const isPlain = "template" in reference && reference.template === `\${${name}}`;
    const variable = outerVariable(name, isPlain ? undefined : digest(reference).slice(0, 6));
    this.variables.set(variable, reference);
    return variable;
  }

  /** A label is the only way to give a proxy that reads labels a login. */
  #holdsOnlyHashes(value: string | Text): boolean {
    const isHash = ({ secret }: SecretReference): boolean => this.#draft.secrets.get(secret)?.source.kind === "hash";
    return typeof value === "string" || value.parts.every((part) => typeof part === "string" || isHash(part));
  }

  #interpolate(template: string, path: Path, site: CallSite): string {
    const { projectEnvironment } = this.context;
    const where = formatPath([...this.owner, ...path]);
    const unset = (name: string): string => {
      this.#draft.warnings.push({ message: `the variable ${name} is not set, so it is empty`, place: site.place });
      return "";
    };
    const resolve = (token: Token): string => {
      if (typeof token === "string" || !projectEnvironment) return formatToken(token);
      const value = evaluate([token], projectEnvironment.lookup, unset);
      return FREE_TEXT.test(formatPath(path))
        ? `\${${this.carry(token.name, { template: formatToken(token) })}}`
        : escapeDollars(value);
    };
    try {
      const resolved = parseTemplate(template).map(resolve).join("");
      return projectEnvironment ? resolved : template;
    } catch (error) {
      if (error instanceof Error && "problems" in error) throw error;
      this.#draft.report(
        site,
        `in ${where}, ${messageOf(error)}`,
        "Variables come from the environment, or from .env.",
      );
      return "${UNKNOWN}";
    }
  }

  #template(value: string | Text, where: string, site: CallSite): string {
    const { parts, needs } = typeof value === "string" ? { parts: [value], needs: [] } : value;
    this.needs.push(...needs);
    const template = parts
      .map((part) => (typeof part === "string" ? escapeDollars(part) : this.#mention(part, site)))
      .join("");
    if (template.includes(FLATTENED.slice(1, -1))) {
      const hint = "A plain string loses the wiring. Put text before the backtick: text`http://${api.host}:80`.";
      this.#draft.report(site, `${where} has a handle or secret inside a plain string`, hint);
    }
    return template;
  }

  #mention(reference: SecretReference, site: CallSite): string {
    const variable = encodedVariable(
      this.#draft.secrets.find(reference.secret, site)?.variable ?? "UNKNOWN",
      reference,
    );
    this.variables.set(variable, reference);
    return mention(variable);
  }
}

function holdsSecret(value: string | Text): boolean {
  return typeof value !== "string" && value.holdsSecret;
}
