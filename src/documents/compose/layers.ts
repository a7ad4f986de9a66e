import { composeFileModel, type Service } from "../../../generated/documents/compose-file.ts";
import { canonical, deepMerge, mapLeaves, type Path } from "../../core/data.ts";
import { snakeCase } from "../../core/names.ts";
import { suggest } from "../../core/suggest.ts";
import type { Target, Violation } from "../validate.ts";
import { checkService } from "./check.ts";
import { mergeServices } from "./merge.ts";
import { normalizeService } from "./normalize.ts";

/** What one call on a service builder adds. Layers are merged in order, like Compose's override files. */
export interface Layer {
  readonly settings?: unknown;
  readonly unchecked?: unknown;
  readonly without?: readonly string[];
  /** The setting whose method was given several values, of which it takes one. */
  readonly surplus?: string;
}

type CamelCase<Name> = Name extends `${infer Head}_${infer Tail}` ? `${Head}${Capitalize<CamelCase<Tail>>}` : Name;

/** One method for each Compose setting: `stop_signal` is `stopSignal`. Maps merge, lists grow, the rest is replaced. */
export type Setters<Settings, Self> = {
  readonly [Key in keyof Settings as Key extends `x-${string}` ? never : CamelCase<Key>]-?: (
    value: Settings[Key],
  ) => Self;
};

export interface LayerMethods<Settings, Self> {
  /** Adds settings from a plain object, under their Compose names. */
  with(settings: Settings): Self;
  /** Drops what was set so far for these settings. */
  without(...settings: readonly (keyof Settings & string)[]): Self;
  /** Adds settings that are newer than the catalog. They are passed on as they are. */
  unchecked(settings: Readonly<Record<string, unknown>>): Self;
}

const LAYERS = Symbol("layers");
const METHODS: Readonly<Record<string, (...args: never[]) => Layer>> = {
  with: (settings: unknown) => ({ settings }),
  without: (...without: string[]) => ({ without }),
  unchecked: (unchecked: unknown) => ({ unchecked }),
};

/**
 * An immutable builder. Any other method name sets the setting of that name, so a misspelt one is reported with the
 * other mistakes, and with a suggestion, when the types were not checked.
 */
export function layeredBuilder<Builder, L extends Layer = Layer>(
  methods: Readonly<Record<string, (...args: never[]) => Layer>> = {},
  mark: (layer: Layer) => L = (layer) => layer as L,
  layers: readonly L[] = [],
): Builder {
  const get = (target: object, name: string | symbol): unknown => {
    if (name === LAYERS) return layers;
    if (typeof name === "symbol" || name in target || name === "then" || name === "toJSON") {
      return Reflect.get(target, name);
    }
    const setter = (value: unknown, ...more: unknown[]): Layer =>
      more.length > 0 ? { surplus: snakeCase(name) } : { settings: { [snakeCase(name)]: value } };
    const toLayer: (...args: never[]) => Layer = methods[name] ?? METHODS[name] ?? setter;
    return (...args: never[]) => layeredBuilder(methods, mark, [...layers, mark(toLayer(...args))]);
  };
  return new Proxy(Object.freeze({}), { get }) as Builder;
}

/** A builder's layers, or nothing if this is no builder. */
export function layersOf<L extends Layer = Layer>(builder: unknown): readonly L[] | undefined {
  return (builder as { [LAYERS]?: readonly L[] } | null | undefined)?.[LAYERS];
}

/** Checks each layer by itself, so that a mistake is told as it was written, and merges the settings that are sound. */
export function flattenLayers<L extends Layer>(
  name: string,
  layers: readonly L[],
  target: Target,
  toTemplate: (leaf: unknown, path: Path, layer: L) => unknown,
): { service: Service; violations: (Violation & { layer: L })[] } {
  let service: Service = {};
  const violations: (Violation & { layer: L })[] = [];
  for (const layer of layers) {
    const templated = (value: unknown): Service =>
      canonical(mapLeaves(value ?? {}, (leaf, path) => toTemplate(leaf, path, layer))) as Service;
    const settings = templated(layer.settings);
    const found = layer.settings === undefined ? [] : checkService(name, settings, target);
    violations.push(...[...found, ...misuses(name, layer, service)].map((violation) => ({ ...violation, layer })));
    const sound = found.some(({ path }) => path.length <= 2)
      ? {}
      : omit(
          settings,
          found.map(({ path }) => path[2]),
        );
    service = deepMerge(
      mergeServices(omit(service, layer.without ?? []), normalizeService(sound)),
      templated(layer.unchecked),
    );
  }
  return { service: canonical(service), violations };
}

/** What a call on the builder would otherwise ignore. */
function misuses(name: string, { without = [], surplus }: Layer, soFar: Service): Violation[] {
  const at = (setting: string): Path => ["services", name, setting];
  if (surplus !== undefined) {
    return [
      { path: at(surplus), message: "takes one value, and was given several", hint: "Put them in one list or map." },
    ];
  }
  if (without.length === 0) return [];
  const { properties = {} } = composeFileModel.schema.properties?.services?.additionalProperties || {};
  const known = [...Object.keys(properties), ...Object.keys(soFar)];
  return without
    .filter((setting) => !known.includes(setting) && !String(setting).startsWith("x-"))
    .map((setting) => ({
      path: at(String(setting)),
      message: "is not a known setting, so without() cannot drop it",
      hint: suggest(String(setting), known),
    }));
}

function omit(service: Service, keys: readonly unknown[]): Service {
  return keys.length === 0
    ? service
    : Object.fromEntries(Object.entries(service).filter(([key]) => !keys.includes(key)));
}
