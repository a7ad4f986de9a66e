import { HomeportError } from "../../core/problem.ts";
import type { SharedService } from "../plan/shared.ts";
import type { UseSharedOptions } from "./api.ts";
import type { Draft } from "./draft.ts";

/** The one service of another stack's that a contributor asks for. It throws if there is none, or more than one. */
export function findShared(
  draft: Draft,
  { stack, kind, service }: Omit<UseSharedOptions<unknown>, "inDrill">,
): SharedService {
  const refuse = (message: string, hint: string): never => {
    throw new HomeportError({ message, hint });
  };
  if (stack === draft.project) refuse(`"${stack}" is this very stack`, `Use the handle of its own ${kind}().`);
  const all =
    draft.sharedBy(stack) ??
    refuse(
      `the stack "${stack}" is not in this project, and was not found on the engine`,
      "Give the name that it has in defineStack(). If it is in another project, deploy it first, and see that the engine can be reached.",
    );
  const ofKind = all.filter((one) => one.kind === kind);
  const names = ofKind.map((one) => one.service);
  const [found, second] = ofKind.filter((one) => (service ?? one.service) === one.service);
  if (second) refuse(`"${stack}" shares ${names.join(" and ")}`, `Choose one: { service: "${names[0]}" }.`);
  return (
    found ??
    refuse(
      `"${stack}" shares no ${service ?? kind}`,
      names.length > 0 ? `It shares ${names.join(", ")}.` : `Give its ${kind}() { shared: true }, and deploy it.`,
    )
  );
}
