import { resolve } from "node:path";
import { holdingOf, isKeptOutside } from "../../backup/holdings.ts";
import { keepNewest } from "../../backup/take.ts";
import { unique } from "../../core/data.ts";
import { displayPath, HomeportError } from "../../core/problem.ts";
import { assertFinished } from "../../pulumi/config.ts";
import type { Plan } from "../../stack/plan.ts";
import { save } from "../backup/save.ts";
import { prepareDeploy } from "../deployable.ts";
import { assertSameEngine } from "../pulumi/state.ts";
import { Target } from "../target.ts";
import { note, print, UsageError, warn } from "../terminal.ts";

export async function run(
  stack: string | undefined,
  { out, keep }: { out: string; keep?: string },
): Promise<undefined> {
  if (keep !== undefined && !/^[1-9]\d*$/.test(keep)) {
    throw new UsageError({ message: "--keep takes a whole number, 1 or more" });
  }
  const target = Target.resolve(stack);
  assertFinished(target.config);
  const prepared = await prepareDeploy(target);
  await assertSameEngine(prepared);
  const { plan, engine } = prepared;
  const wanted = Object.keys(plan.volumes)
    .map((key) => holdingOf(plan, key))
    .filter(({ backup }) => backup !== false);
  const own = wanted.filter((one) => !isKeptOutside(one));
  const left = [...wanted.filter(isKeptOutside).map(({ key }) => key), ...writableBinds(plan)];
  if (left.length > 0) warn(`these are kept outside the stack, and are not in the backup: ${left.join(", ")}`);

  // A backup without one of them would push a whole one out of --keep.
  const existing = new Set((await engine.volumes()).map(({ Name }) => Name));
  const missing = own.filter(({ name }) => !existing.has(name));
  if (missing.length > 0 || own.length === 0) {
    throw new HomeportError({
      message:
        own.length === 0
          ? "the stack has no volume to back up"
          : `the engine does not have ${missing.map(({ name }) => name).join(", ")}`,
      hint: "Deploy the stack first.",
    });
  }
  const folder = await save(prepared, own, resolve(out));
  for (const old of keep ? keepNewest(resolve(out), plan.project, Number(keep)) : []) {
    note(`Removed ${displayPath(old)}.`);
  }
  print(displayPath(folder));
}

function writableBinds({ services }: Plan): string[] {
  const mounts = Object.values(services).flatMap(({ spec }) => spec.volumes ?? []);
  const sources = mounts.flatMap(
    (mount) => (typeof mount === "object" && mount.type === "bind" && !mount.read_only && mount.source) || [],
  );
  return unique(sources).filter((source) => !source.endsWith(".sock"));
}
