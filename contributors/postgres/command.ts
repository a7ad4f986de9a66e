import { parseImage } from "../images.ts";

export type Settings = Readonly<Record<string, string | number | boolean>>;

/** Twice Postgres's own, which is too few to create a schema as large as GitLab's in one transaction. */
const DEFAULT_SETTINGS = { max_locks_per_transaction: 128 };

/** The images whose own command names a config file, without which they lack their extensions. A mirror may put a path in front. */
const OWN_COMMANDS: readonly (readonly [RegExp, readonly string[]])[] = [
  [/(^|\/)immich-app\/postgres$/, ["postgres", "-c", "config_file=/etc/postgresql/postgresql.conf"]],
  [/(^|\/)supabase\/postgres$/, ["postgres", "-D", "/etc/postgresql"]],
];

/** What a dump may need in order to load. A name with a dot is an extension's, such as `cron.database_name`. Variables are another stack's. */
const NEEDED_TO_LOAD = /^(\w+_preload_libraries|max_locks_per_transaction|dynamic_library_path|\w+\.[\w.]+)=(?!.*\$\{)/;

export function commandOfImage(image: string): readonly string[] {
  const { repository } = parseImage(image);
  return OWN_COMMANDS.find(([pattern]) => pattern.test(repository))?.[1] ?? ["postgres"];
}

/** Of two values for one setting, the later counts. */
export function serverCommand(start: readonly string[], settings: Settings = {}): string[] {
  const all = Object.entries({ ...DEFAULT_SETTINGS, ...settings });
  return [...start, ...all.flatMap(([name, value]) => ["-c", `${name}=${value}`])];
}

/** For an empty server that must load what a real one has dumped. It has neither the real one's memory nor its files. */
export function standInCommand(image: string, real: readonly string[] = []): string[] {
  const firstSetting = real.findLastIndex((word) => word.startsWith("max_locks_per_transaction="));
  const start = firstSetting > 1 ? real.slice(0, firstSetting - 1) : commandOfImage(image);
  const needed = real.slice(Math.max(firstSetting, 0)).filter((word) => NEEDED_TO_LOAD.test(word));
  return serverCommand(start, Object.fromEntries(needed.map((word) => word.split(/=(.*)/s, 2))));
}
