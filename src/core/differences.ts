import { formatPath, isRecord, type Path, unique } from "./data.ts";

export interface PropertyChange {
  readonly path: string;
  readonly before?: unknown;
  readonly after?: unknown;
}

/** The values that differ, each by its path. A list is one value. */
export function differences(before: unknown, after: unknown, path: Path): PropertyChange[] {
  const isMap = (value: unknown): value is Record<string, unknown> | undefined =>
    value === undefined || isRecord(value);
  if (isMap(before) && isMap(after) && Object.keys({ ...before, ...after }).length > 0) {
    const keys = unique([...Object.keys(before ?? {}), ...Object.keys(after ?? {})]);
    return keys.sort().flatMap((key) => differences(before?.[key], after?.[key], [...path, key]));
  }
  return JSON.stringify(before) === JSON.stringify(after) ? [] : [{ path: formatPath(path), before, after }];
}
