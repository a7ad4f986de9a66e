import { posix } from "node:path";
import type { ComposeFile, Service } from "../../../generated/documents/compose-file.ts";
import { isRecord, mapValues } from "../../core/data.ts";
import { currentValue, type Lookup } from "./environment.ts";
import { escapeDollars, hasVariables } from "./template.ts";

type Change = (path: string) => string;

const STARTS_WITH_PWD = /^\$(PWD\b|\{PWD(:?[-?][^}]*)?\})/;
const NOT_A_PATH = /^([a-z][\w+.-]*:\/\/|git@|github\.com\/|service:|target:)/;

/**
 * Makes the relative paths in a Compose file start from `folder`. Whether a path with a variable in it is relative
 * depends on that variable, so it is judged by its value now.
 */
export function rebase(file: ComposeFile, folder: string, lookup: Lookup): ComposeFile {
  const isRelative = (path: string): boolean => {
    const now = currentValue(path, lookup);
    return now !== undefined && now !== "" && !/^([/~\\]|[A-Za-z]:[\\/])/.test(now) && !NOT_A_PATH.test(now);
  };
  // The file may be run from another folder.
  const withoutPwd: Change = (path) => path.replace(STARTS_WITH_PWD, () => escapeDollars(lookup("PWD") ?? folder));
  const change: Change = (path) => {
    if (typeof path !== "string") return path;
    if (!isRelative(path)) return withoutPwd(path);
    const now = posix.join(folder, currentValue(path, lookup) ?? "").replace(/(?<=.)\/$/, "");
    const withVariables = `${escapeDollars(folder)}/${path.replace(/^\.\//, "")}`;
    // Compose tidies only relative paths. An absolute one with `./` in it would make another container.
    const staysTidy = !posix.isAbsolute(folder) || currentValue(withVariables, lookup) === now;
    const joined = hasVariables(path) && staysTidy ? withVariables : escapeDollars(now);
    return /^\.{0,2}\/|^\.\.?$/.test(joined) ? joined : `./${joined}`;
  };
  // In the short form, only a source that starts with a dot is a relative path.
  const changeShort: Change = (mount) =>
    /^\..*:/.test(currentValue(mount, lookup) ?? "")
      ? mount.replace(/^(?:\$\{[^}]*\}|[^:])*/, change)
      : withoutPwd(mount);
  const withFile = <T extends { file?: string }>(source: T): T =>
    source?.file ? { ...source, file: change(source.file) } : source;
  const { services, configs, secrets, volumes } = file;
  return {
    ...file,
    services: services && mapValues(services, (service) => mapHostPaths(service, change, changeShort)),
    configs: configs && mapValues(configs, withFile),
    secrets: secrets && mapValues(secrets, withFile),
    volumes:
      volumes &&
      mapValues(volumes, (volume) => {
        const { device, o } = volume?.driver_opts ?? {};
        const isBound = volume?.driver === "local" && o === "bind" && typeof device === "string";
        return isBound ? { ...volume, driver_opts: { ...volume.driver_opts, device: change(device) } } : volume;
      }),
  };
}

function mapHostPaths(service: Service, change: Change, changeShort: Change): Service {
  const { volumes, env_file, label_file, build, develop } = service;
  const eachOf = <T>(value: T | readonly T[], each: (item: T) => T) =>
    Array.isArray(value) ? value.map(each) : each(value as T);
  const contexts =
    isRecord(build) && isRecord(build.additional_contexts)
      ? mapValues(build.additional_contexts, (path) => change(String(path)))
      : undefined;
  return {
    ...service,
    volumes: volumes?.map((mount) => {
      if (typeof mount === "string") return changeShort(mount);
      return mount.type === "bind" && mount.source ? { ...mount, source: change(mount.source) } : mount;
    }),
    env_file:
      env_file &&
      (eachOf(env_file, (one) =>
        typeof one === "string" ? change(one) : { ...one, path: change(one.path ?? "") },
      ) as Service["env_file"]),
    label_file: label_file && eachOf(label_file, change),
    build:
      typeof build === "object"
        ? { ...build, context: change(build.context ?? "."), ...(contexts && { additional_contexts: contexts }) }
        : build && change(build),
    develop: develop?.watch
      ? { ...develop, watch: develop.watch.map((rule) => ({ ...rule, path: change(rule.path ?? "") })) }
      : develop,
  };
}
