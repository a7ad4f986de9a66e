import { docker } from "../../../generated/clients/docker.ts";
import type { Service } from "../../../generated/documents/compose-file.ts";
import type { Pairs } from "../../command/client.ts";
import type * as parse from "../../command/parsers/docker.ts";
import { coded, type Report } from "../../core/codes.ts";
import { unique } from "../../core/data.ts";
import { SECOND } from "../../core/duration.ts";
import { formatBytes } from "../../core/names.ts";
import { HomeportError, type Place, type Problem } from "../../core/problem.ts";
import type { Plan } from "../../stack/plan/plan.ts";
import type { Engine } from "./engine.ts";
import { refusalOf } from "./errors.ts";

const BETWEEN_REPORTS = 10 * SECOND;
const RENAME = "Otherwise name another image, or map this one to another in HOMEPORT_IMAGES.";
const RELOCK =
  "Its digest is from the lock file. If the registry has lost that, remove the entry and run `homeport pin`.";

/** What runs an image that is not built: services, jobs, restic, and the tools of resources. */
function imageUsers({ services, resources, backups }: Plan): { name: string; spec: Service; place: Place }[] {
  return [
    ...Object.entries(services).flatMap(([name, { spec, place }]) =>
      spec.build || name === backups?.service ? [] : { name, spec, place },
    ),
    ...(backups ? [{ name: backups.service, spec: { image: backups.images.restic }, place: backups.place }] : []),
    ...Object.values(resources).map(({ name, toolImage, place }) => ({ name, spec: { image: toolImage }, place })),
  ];
}

export function imagesToPull(engine: Engine, plan: Plan): Promise<string[]> {
  return missingImages(engine, unique(imageUsers(plan).flatMap(({ spec }) => spec.image ?? [])));
}

/** Pulls every image that the engine lacks, all at once. It runs before anything is stopped, in case one has vanished. */
export async function pullImages(
  engine: Engine,
  plan: Plan,
  report: Report,
  lacked?: readonly string[],
): Promise<void> {
  const users = imageUsers(plan);
  const missing = lacked ?? (await imagesToPull(engine, plan));
  const pull = async (image: string): Promise<Problem[]> => {
    const { name, spec, place } = users.find((user) => user.spec.image === image) as (typeof users)[number];
    const refusal = (reason: string): Problem[] => [
      {
        message: `the image ${image} of ${name} cannot be pulled`,
        place,
        hint: `${reason}\nNothing was changed. If its registry is down, try again later. ${plan.services[name]?.isLocked ? RELOCK : RENAME}`,
      },
    ];
    if (spec.pull_policy === "never") return refusal('The engine does not have it, and its pull_policy is "never".');
    report(`pulling ${image}`, coded("pulling", { image }));
    const refused = await refusalOf(engine.docker.pullImage(image, spec.platform, reportingBytes(image, report)));
    if (refused) return refusal(refused.stderr.trim());
    report(`pulled ${image}`, coded("pulled", { image }));
    return [];
  };
  const problems = (await Promise.all(unique([...missing, ...alwaysPulledImages(plan)]).map(pull))).flat();
  if (problems.length > 0) throw new HomeportError(problems);
}

function reportingBytes(image: string, report: Report): (bytes: number) => void {
  let reported = Date.now();
  return (bytes) => {
    if (Date.now() - reported < BETWEEN_REPORTS) return;
    reported = Date.now();
    report(`pulling ${image}: ${formatBytes(bytes)} so far`, coded("pulling", { image, bytes }));
  };
}

export async function ensureImage(engine: Engine, name: string): Promise<void> {
  if ((await missingImages(engine, [name])).length > 0) await engine.docker.pullImage(name);
}

/** Returns whether it was removed. The engine keeps an image that any container uses or that has a second name. */
export async function removeImage(engine: Engine, image: string): Promise<boolean> {
  return !(await refusalOf(engine.docker.removeImage(image)));
}

/** The arguments with which Docker's client runs a program of an image's. The program's own words follow them. */
export function toolArguments(image: string, network: readonly string[] | undefined, env: Pairs | undefined): string[] {
  const options = { image, network, env, rm: true, interactive: true, entrypoint: "", logDriver: "none" };
  return docker.container.run(options).toArguments();
}

/** Images that are pulled at every deploy. */
export function alwaysPulledImages({ services }: Plan): string[] {
  return Object.values(services).flatMap(
    ({ spec }) => (spec.pull_policy === "always" && !spec.build && spec.image) || [],
  );
}

/** Whether two names are of one image. Engines add the default registry, the default tag or a digest to a name. */
export function isSameImage(a: string, b: string): boolean {
  const short = (name: string): string =>
    name.replace(/^(docker\.io\/(library\/)?|library\/|localhost\/)/, "").replace(/(:latest)?(@.*)?$/, "");
  return short(a) === short(b) && (!a.includes("@") || !b.includes("@") || a.split("@")[1] === b.split("@")[1]);
}

/** Any image that the engine has of a stack's, for a container that only gives access to a volume. */
export async function someImage(engine: Engine, plan: Plan): Promise<string | undefined> {
  const [container] = await engine.containersOf(plan.project);
  const named = unique(Object.values(plan.services).flatMap(({ spec }) => spec.image ?? []));
  return container?.Image ?? [...(await imageIds(engine, named)).values()][0];
}

export async function inspectImage(engine: Engine, image: string): Promise<parse.Image | undefined> {
  return (await engine.docker.inspectImages([image])).get(image);
}

/** The paths that an image's `VOLUME` lines name. */
export async function declaredVolumes(engine: Engine, image: string): Promise<string[]> {
  return Object.keys((await inspectImage(engine, image))?.Config.Volumes ?? {}).map((path) =>
    path.replace(/(?<=.)\/$/, ""),
  );
}

export async function missingImages(engine: Engine, images: readonly string[]): Promise<string[]> {
  const ids = await imageIds(engine, images);
  return images.filter((image) => !ids.has(image));
}

/** What each name stands for on the engine now. */
export async function imageIds(engine: Engine, images: readonly string[]): Promise<Map<string, string>> {
  const found = await engine.docker.inspectImages(images);
  return new Map([...found].map(([name, { Id }]) => [name, Id]));
}
