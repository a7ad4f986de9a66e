// What a Traefik of the stack's own, another stack's and the user's own have in common.
import type { HomeportError, Result, Route, Scope } from "homeport";

const REJECTS_ENCODED_SLASHES = /^3\.6\.[4-6]$/;

/** No name under `.internal` is ever looked up with success on the internet. */
export function hostnameSuffix({ project }: Scope): string {
  return `.${project}.internal`;
}

/** Before the names of a stack's routers, in a Traefik that has those of others too. */
export function routerPrefix({ project, name }: Scope): string {
  return `${project}--${name}--`;
}

export function originOn(port: number, scheme: "http" | "https" = "https"): (host: string) => string {
  const isUsual = port === (scheme === "https" ? 443 : 80);
  return (host) => `${scheme}://${host}${isUsual ? "" : `:${port}`}`;
}

export function checked<T>(c: Scope, result: Result<T, HomeportError>): T | undefined {
  return result.match({ ok: (value) => value, err: (error) => void c.problem(error) });
}

export function checkEncodedSlashes(c: Scope, version: string, routes: readonly Route[]): void {
  const needy = routes.find(({ encodedSlashes }) => encodedSlashes);
  if (!needy || !REJECTS_ENCODED_SLASHES.test(version)) return;
  c.problem(`Traefik ${version} rejects %2F in paths, which ${needy.to.service} needs`, "Use 3.6.7 or later.");
}
