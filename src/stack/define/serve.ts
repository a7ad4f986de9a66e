import { compareText, unique } from "../../core/data.ts";
import type { Draft } from "./draft.ts";
import type { ProxyOptions, ServeContext } from "./route-options.ts";
import { portsOf } from "./routes.ts";

/** Hands a proxy its routes, once the whole stack is known. */
export function serveRoutes(
  draft: Draft,
  name: string,
  { serve }: ProxyOptions,
  { spread, patch }: { readonly spread?: boolean; readonly patch: ServeContext["patch"] },
): void {
  const routes = draft.routes.filter(({ proxy }) => proxy === name).sort((a, b) => compareText(a.url, b.url));
  serve(
    routes.flatMap((one) => (one.kind === "service" ? { ...one.route, spread } : [])),
    {
      urlRoutes: routes.flatMap((one) => (one.kind === "url" ? one.route : [])),
      streamRoutes: routes.flatMap((one) => (one.kind === "stream" ? one.route : [])),
      services: unique(routes.flatMap(portsOf).map(({ service }) => service)),
      patch,
    },
  );
}
