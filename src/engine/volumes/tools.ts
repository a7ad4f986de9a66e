// Copying, packing and measuring a volume's files is done on the engine's host, in a container with a shell.

import type { RunOptions } from "../../command/execute.ts";
import { unique } from "../../core/data.ts";
import type { Notices } from "../../core/notices.ts";
import { HomeportError } from "../../core/problem.ts";
import { shellCommand } from "../../core/shell.ts";
import { shellScript } from "../../core/shell-script.ts";
import { overrideImage, parseImageOverrides } from "../../stack/plan/images.ts";
import type { Plan } from "../../stack/plan/plan.ts";
import type { Engine } from "../docker/engine.ts";
import { refusalOf } from "../docker/errors.ts";
import { ensureImage, imageIds, missingImages } from "../docker/images.ts";
import { LENGTHY } from "../docker/limits.ts";
import { scratchSettings } from "./helper.ts";
import { newScratchName, removeScratchContainers } from "./scratch.ts";

/** GNU's `cp` and `tar` keep extended attributes and the holes of sparse files. */
const TOOLS_IMAGE = "debian:13-slim";
const HAS_TOOLS = shellScript("scripts/has-tools.sh", import.meta.url);

/** What is needed to work on a project's volumes, as plain data. */
export interface VolumeTools {
  readonly project: string;
  readonly image: string;
  /** The image that carries data to and from another node. */
  readonly relayImage?: string;
}

export interface ScriptOptions extends Pick<RunOptions, "stdin" | "stdout" | "signal"> {
  /** The volumes and host paths to mount, by path. One with no name is a new, empty volume. */
  readonly mounts: Readonly<Record<string, string | undefined>>;
}

/** Runs a script's command as root, next to some volumes. */
export type ScriptRunner = (command: readonly string[], options: ScriptOptions) => Promise<void>;

export function defaultTools({ project, relayImage }: Plan): VolumeTools {
  return { project, relayImage, image: overrideImage(TOOLS_IMAGE, parseImageOverrides(process.env.HOMEPORT_IMAGES)) };
}

/** Pulls the image if need be. Where that fails, an image of the stack's own stands in. */
export async function prepareTools(engine: Engine, plan: Plan, notices: Notices): Promise<VolumeTools> {
  const wanted = defaultTools(plan);
  if ((await missingImages(engine, [wanted.image])).length === 0) return wanted;
  notices.note(`Pulling ${wanted.image}, which copies and packs the volumes' files…`);
  const refused = await refusalOf(engine.docker.pullImage(wanted.image));
  if (!refused) return wanted;

  const advice = `Load it onto the engine, or map ${TOOLS_IMAGE} to another image in HOMEPORT_IMAGES.`;
  const image = await stackImageWithTools(engine, plan);
  if (!image)
    throw new HomeportError({
      message: `${wanted.image} cannot be pulled`,
      hint: `${refused.message}\n${advice}`,
    });
  notices.warn(
    `${wanted.image} cannot be pulled, so ${image} copies the files, and may lose extended attributes and fill sparse files. ${advice}`,
  );
  return { ...wanted, image };
}

async function stackImageWithTools(engine: Engine, { project, services }: Plan): Promise<string | undefined> {
  const running = (await engine.containersOf(project)).map(({ Config }) => Config.Image);
  const named = Object.values(services).flatMap(({ spec }) => spec.image ?? []);
  for (const image of (await imageIds(engine, unique([...running, ...named]))).keys()) {
    const [attempt] = await Promise.allSettled([
      localRunner(engine, { project, image })(shellCommand(HAS_TOOLS), { mounts: {} }),
    ]);
    if (attempt.status === "fulfilled") return image;
  }
  return undefined;
}

export function localRunner(engine: Engine, { project, image }: VolumeTools): ScriptRunner {
  return async (command, { mounts, ...streams }) => {
    // A clean-up may have removed it since the last script ended.
    await ensureImage(engine, image);
    const name = newScratchName();
    const settings = {
      ...scratchSettings(project, name),
      image,
      mounts: Object.entries(mounts).map(([target, source]) => ({ source, target })),
      command,
    };
    const title = `the work on ${Object.values(mounts).filter(Boolean).join(" and ") || "a volume"}`;
    try {
      await engine.docker.run(settings, { ...streams, title, silence: LENGTHY, workOf: "container" });
    } finally {
      // If the client was ended, the container still runs.
      await removeScratchContainers(engine, [name]);
    }
  };
}
