// The scheduler's image is Node's, with Docker's client and our program copied in. It is committed and not built, because engines
// differ in which builder they have.

import { digest } from "../core/data.ts";
import { splitImage, withTag } from "../core/image-name.ts";
import type { Notices } from "../core/notices.ts";
import { codeOf, HomeportError, messageOf } from "../core/problem.ts";
import { connect } from "../core/streams.ts";
import type { Engine } from "../engine/docker/engine.ts";
import { refusalOf } from "../engine/docker/errors.ts";
import { ensureImage, inspectImage, missingImages } from "../engine/docker/images.ts";
import { writeFiles } from "../engine/files/archive.ts";
import { createUnstarted, removeScratchContainers } from "../engine/volumes/scratch.ts";
import type { PlannedBackups } from "../stack/plan/plan.ts";
import { schedulerProgram } from "./scheduler-program.ts";
import type { BackupSetup } from "./setup.ts";

const PROGRAMS = "/usr/local/bin";
const FROM_DOCKER = ["/usr/local/bin/docker", "/usr/local/libexec/docker/cli-plugins/docker-compose"];
const NODE_TAG = "24-alpine";
/** The last that is built for it. */
const NODE_TAG_ON_32_BIT_ARM = "22-alpine";

export async function ensureSchedulerImage(engine: Engine, { plan }: BackupSetup, notices: Notices): Promise<void> {
  const { service, images, place } = plan.backups;
  const image = plan.services[service]?.spec.image ?? "";
  if ((await missingImages(engine, [image])).length === 0) return;
  notices.note(`Making the image of ${service} from ${images.node} and ${images.docker}…`);
  // They have no label, which the image would inherit. A run that was killed left them under these names.
  const [source, target] = ["source", "target"].map((role) => `homeport-scheduler-${role}.${plan.project}`) as [
    string,
    string,
  ];
  try {
    await ensureImage(engine, images.docker);
    const node = await ensureNode(engine, images, notices);
    await createUnstarted(engine, source, { image: images.docker });
    await createUnstarted(engine, target, { image: node });
    for (const path of FROM_DOCKER) await copyProgram(engine, source, target, path);
    const path = `${PROGRAMS}/homeport-scheduler.mjs`;
    await writeFiles(engine, target, [{ path, content: schedulerProgram(), mode: 0o644, uid: 0, gid: 0 }]);
    await commitUnlessMade(engine, target, image);
  } catch (error) {
    const hint = `${messageOf(error)}\nNothing was changed. HOMEPORT_IMAGES can name a mirror for either image.`;
    throw new HomeportError({ ...codeOf(error), message: `the image of ${service} cannot be made`, hint, place });
  } finally {
    await removeScratchContainers(engine, [source, target]);
  }
}

/** Returns the image of Node that the engine has got. */
async function ensureNode(
  engine: Engine,
  { node, docker }: PlannedBackups["images"],
  notices: Notices,
): Promise<string> {
  const refusal = await refusalOf(ensureImage(engine, node));
  if (!refusal) return node;
  // The engine itself tells its kernel's, and a Raspberry Pi runs a 32-bit system on a 64-bit kernel.
  const architecture = (await inspectImage(engine, docker))?.Architecture;
  if (architecture !== "arm" || splitImage(node).tag !== NODE_TAG) throw refusal;
  const older = withTag(node, NODE_TAG_ON_32_BIT_ARM);
  notices.note(`Node 24 is not made for 32-bit ARM, so ${older} takes its place.`);
  await ensureImage(engine, older);
  return older;
}

/** Another stack may have made the image meanwhile. If that one lost its name, its scheduler would count as outdated. */
async function commitUnlessMade(engine: Engine, container: string, image: string): Promise<void> {
  const draft = `${image}-${digest(container).slice(0, 8)}`;
  await engine.docker.commitContainer(container, draft);
  if ((await missingImages(engine, [image])).length > 0) await engine.docker.tagImage(draft, image);
  await engine.docker.removeImage(draft);
}

function copyProgram({ docker }: Engine, source: string, target: string, path: string): Promise<void> {
  return connect(
    (sink) => docker.copyOut(source, path, sink),
    (tar, signal) => docker.copyIn(target, PROGRAMS, tar, signal),
    new AbortController().signal,
  );
}
