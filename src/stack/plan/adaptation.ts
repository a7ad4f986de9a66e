import { posix } from "node:path";
import type { Service } from "../../../generated/documents/compose-file.ts";
import { isOn, volumeMounts } from "../../documents/compose/mounts.ts";
import type { Draft } from "../define/draft.ts";
import type { Adaptation } from "./plan.ts";

/** What the format of a volume asks of the service that writes to it. */
export function adaptationOf(spec: Service, draft: Draft): Adaptation | undefined {
  return volumeMounts(spec).flatMap(({ source, target = "/", read_only }) => {
    const { adapt, files = [] } = draft.volumes.get(source)?.format ?? {};
    return adapt && !isOn(read_only) ? { command: adapt, files: files.map((file) => posix.join(target, file)) } : [];
  })[0];
}
