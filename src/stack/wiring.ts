import { posix } from "node:path";
import { formatPath, type Path } from "../core/data.ts";
import { FLATTENED, joinText, type Need, type SecretReference, Text } from "../core/text.ts";
import { escapeDollars } from "../documents/compose/template.ts";
import type { Draft } from "./draft.ts";
import type { PlannedFile } from "./plan.ts";
import type { DraftFile } from "./service-builder.ts";
import type { Site } from "./site.ts";
import { encodedVariable, mention } from "./variables.ts";

/** Turns the texts of one service or file set into templates, and collects what they need on the way. */
export class Wiring {
  readonly needs: Need[] = [];
  readonly variables = new Map<string, SecretReference>();

  constructor(
    private readonly draft: Draft,
    private readonly owner: Path,
  ) {}

  /** One value of a Compose setting. */
  setting(leaf: unknown, path: Path, site: Site): unknown {
    if (typeof leaf !== "string" && !(leaf instanceof Text)) return leaf;
    const where = formatPath([...this.owner, ...path]);
    if (holdsSecret(leaf) && path[0] !== "environment") {
      const hint =
        "Anyone who can list processes or containers would see it. Put it in environment or a file, or pass secret.file.";
      this.draft.report(site, `${where} cannot hold a secret`, hint);
    }
    const template = this.#template(leaf, where, site);
    if (template.includes("\0")) this.draft.report(site, `${where} cannot hold a NUL character`);
    return template;
  }

  file({ path, content, mode, owner }: DraftFile, site: Site): PlannedFile | undefined {
    const where = `the file ${JSON.stringify(path)} of ${this.owner.at(-1)}`;
    const refuse = (message: string, hint?: string): undefined =>
      void this.draft.report(site, `${where} ${message}`, hint);
    if (typeof path !== "string" || !/^(\/[^/\0\n]+)+$/.test(path) || posix.normalize(path) !== path) {
      return refuse("needs a plain absolute path", 'Give one such as "/etc/app/config.yml".');
    }
    if (typeof content !== "string" && !(content instanceof Text))
      return refuse("needs text as its content", 'Read a file with readFileSync(…, "utf8").');
    if (mode !== undefined && (!Number.isInteger(mode) || mode < 0 || mode > 0o777))
      return refuse(`cannot have mode ${mode}`, "Write it in octal: 0o640.");
    if (owner !== undefined && !/^[\w.-]+(:[\w.-]+)?$/.test(owner))
      return refuse(`cannot have the owner "${owner}"`, 'Give "user" or "user:group".');

    const template = this.#template(content, where, site);
    return holdsSecret(content)
      ? { template, mode, owner }
      : { content: joinText([content]).parts.join(""), mode, owner };
  }

  #template(value: string | Text, where: string, site: Site): string {
    const { parts, needs } = typeof value === "string" ? { parts: [value], needs: [] } : value;
    this.needs.push(...needs);
    const template = parts
      .map((part) => (typeof part === "string" ? escapeDollars(part) : this.#mention(part, site)))
      .join("");
    if (template.includes(FLATTENED.slice(1, -1))) {
      const hint = "A plain string loses the wiring. Put text before the backtick: text`http://${api.host}:80`.";
      this.draft.report(site, `${where} has a handle or secret inside a plain string`, hint);
    }
    return template;
  }

  #mention(reference: SecretReference, site: Site): string {
    const variable = encodedVariable(this.draft.secrets.find(reference.secret, site)?.variable ?? "UNKNOWN", reference);
    this.variables.set(variable, reference);
    return mention(variable);
  }
}

function holdsSecret(value: string | Text): boolean {
  return typeof value !== "string" && value.parts.some((part) => typeof part !== "string");
}
