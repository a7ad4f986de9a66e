import type { Service } from "../../../generated/documents/compose-file.ts";
import { formatPath, mapLeaves, type Path } from "../../core/data.ts";
import { interpolationHint, literalVariables, unescapeAll } from "../../documents/compose/template.ts";
import type { CallSite } from "../define/call-site.ts";
import type { Draft } from "../define/draft.ts";
import type { Plan } from "../plan/plan.ts";

/** Docker allows no dollar sign in these. */
const NAMES = ["image", "container_name"] as const;
const COMMAND = /^(command|entrypoint|healthcheck|post_start|pre_stop)$/;
const SHELL = /\b(ba|a|da|z)?sh\b|CMD-SHELL|"test":"/;

/** Whoever comes from Compose writes `${NAME}` and expects it filled in. In a stack, that text is literal. */
export function checkLiteralVariables(plan: Plan, draft: Draft): void {
  for (const [name, { spec }] of Object.entries(plan.services)) {
    const owner = ["services", name];
    for (const setting of NAMES) {
      if (!String(spec[setting]).includes("$${")) continue;
      const text = unescapeAll(String(spec[setting]));
      const message = `${formatPath([...owner, setting])} cannot be ${JSON.stringify(text)}`;
      draft.report(draft.siteOf(name, setting), message, interpolationHint(text));
    }
    for (const { settings, unchecked, site } of draft.services.get(name)?.layers ?? []) {
      warn(draft, site, owner, [settings, unchecked], (variable, path) => isForShell(variable, path, spec));
    }
  }
  const { networks, volumes, sources } = draft;
  for (const [section, declared] of Object.entries({ networks, volumes, ...sources })) {
    for (const [name, { spec, site }] of declared) warn(draft, site, [section, name], [spec]);
  }
}

function warn(
  draft: Draft,
  site: CallSite,
  owner: Path,
  settings: readonly unknown[],
  isMeant: (variable: string, path: Path) => boolean = () => false,
): void {
  const visit = (leaf: unknown, path: Path): void => {
    const found = typeof leaf === "string" ? literalVariables(leaf) : [];
    const variable = found.find((one) => !isMeant(one, path));
    if (variable === undefined) return;
    draft.warnings.push({
      message: `${formatPath([...owner, ...path])} holds \${${variable}} as literal text`,
      hint: `To fill it in from .env, use interpolated("…\${${variable}}…"). To keep it with no warning, use interpolated("…$\${${variable}}…").`,
      place: site.place,
    });
  };
  for (const one of settings) mapLeaves(one, visit);
}

/** A shell in the container fills it in, from the service's environment or from the script itself. */
function isForShell(variable: string, [setting]: Path, spec: Service): boolean {
  if (!COMMAND.test(String(setting))) return false;
  const script = JSON.stringify([spec.entrypoint, spec[setting as keyof Service]]);
  const setsIt = new RegExp(`(\\b|\\\\n)(${variable}=|(for|read( -r)?) ${variable}\\b)`);
  return SHELL.test(script) && (Object.hasOwn(spec.environment ?? {}, variable) || setsIt.test(script));
}
