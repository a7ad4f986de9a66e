import type { TraefikDynamic } from "../../../generated/documents/traefik-dynamic.ts";
import { canonical, formatPath, isRecord, type Path } from "../../core/data.ts";
import type { HomeportError } from "../../core/problem.ts";
import type { Result } from "../../core/result.ts";
import { joinText, Text } from "../../core/text.ts";
import { resultOf, type Violation } from "../validate.ts";
import { GoTemplate } from "./go-template.ts";

/** Settings that labels have no way to say. */
const ONLY_IN_FILES =
  /^(tls\.(certificates|options)|\w+\.serversTransports|\w+\.services\.[^.]+\.(?!loadBalancer$|middlewares$)\w+)$/;
const SERVERS = /^\w+\.services\.[^.]+\.loadBalancer\.servers$/;
/** Settings that an empty map turns on. A label says so with "true". */
const SWITCHES = /\.(tls|compress|contentType|cookie|ipStrategy|proxyProtocol|plugin\.[^.]+)$/;
const ADDRESS = /^(?:(\w+):\/\/)?[^/]*?(?::(\d+))?\/?$/;

/**
 * Writes a built dynamic configuration as the labels that Traefik's Docker provider reads. A service's one server is
 * the container that has the labels, so only its port and scheme are kept.
 */
export function traefikLabels(
  configuration: TraefikDynamic<Text>,
): Result<Record<string, string | Text>, HomeportError> {
  const labels: Record<string, string | Text> = { "traefik.enable": "true" };
  const violations: Violation[] = [];
  const refuse = (path: Path, why: string): void =>
    void violations.push({ path, message: `cannot be a label: ${why}`, hint: "Put it in a file." });
  const set = (path: Path, value: string | Text): void => {
    labels[`traefik.${formatPath(path)}`] = value;
  };

  const visitList = (list: readonly unknown[], path: Path): void => {
    if (list.some(isRecord)) for (const [index, item] of list.entries()) visit(item, [...path, index]);
    else if (list.some((item) => String(item).includes(","))) refuse(path, "a comma would split one of its items");
    else if (list.some((item) => item instanceof Text)) {
      set(path, joinText(list.flatMap((item) => [",", item as Text]).slice(1)));
    } else if (list.length > 0) set(path, list.join(","));
  };

  const visitServers = (servers: readonly Record<string, unknown>[], path: Path): void => {
    const { url, address = url, ...rest } = servers[0] ?? {};
    const [matched, scheme, port] =
      ADDRESS.exec(address instanceof Text ? address.parts.join("") : String(address)) ?? [];
    if (servers.length !== 1 || matched === undefined) {
      refuse(path, "a container is one server, with no path");
    } else {
      visit(canonical({ ...rest, scheme, port: port ?? (scheme === "https" ? 443 : 80) }), [
        ...path.slice(0, -1),
        "server",
      ]);
    }
  };

  const visitMap = (map: Readonly<Record<string, unknown>>, path: Path): void => {
    const isEmpty = Object.keys(map).length === 0;
    if (isEmpty && SWITCHES.test(formatPath(path))) set(path, "true");
    else if (isEmpty && path.length > 2) refuse(path, "it is empty");
    for (const [key, value] of Object.entries(map)) {
      if (/[.[\]]|^$/.test(key)) refuse([...path, key], "a dot or a bracket would split its name");
      else visit(value, [...path, key]);
    }
  };

  function visit(value: unknown, path: Path): void {
    if (ONLY_IN_FILES.test(formatPath(path))) refuse(path, "Traefik does not read it from containers");
    else if ([value].flat().some((one) => one instanceof GoTemplate)) refuse(path, "only a file is read as a template");
    else if (Array.isArray(value)) (SERVERS.test(formatPath(path)) ? visitServers : visitList)(value, path);
    else if (isRecord(value)) visitMap(value, path);
    else set(path, value instanceof Text ? value : String(value));
  }

  visit(canonical(configuration), []);
  return resultOf(labels, violations);
}
