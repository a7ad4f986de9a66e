import { isRecord } from "../../core/data.ts";

/** An HTTP router that Traefik makes of a container's labels. */
export interface LabelRouter {
  readonly name: string;
  /** What its rule gives to `Host()`. */
  readonly hosts: readonly string[];
  readonly hasPriority: boolean;
}

export function labelRouters(labels: unknown): LabelRouter[] {
  const entries = Object.entries(isRecord(labels) ? labels : {});
  const values = new Map(entries.map(([key, value]) => [key.toLowerCase(), String(value).toLowerCase()]));
  if (values.get("traefik.enable") === "false") return [];
  return [...values].flatMap(([key, rule]) => {
    const name = /^traefik\.http\.routers\.([^.]+)\.rule$/.exec(key)?.[1];
    if (name === undefined) return [];
    const hosts = (rule.match(/\bhost\([^)]*/g) ?? []).flatMap((call) => call.split(/[`"]/).filter((_, at) => at % 2));
    return { name, hosts, hasPriority: values.has(`traefik.http.routers.${name}.priority`) };
  });
}
