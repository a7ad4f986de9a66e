import { groupBy } from "../../core/data.ts";
import type { Parser } from "./json.ts";
import { byTarget, messages } from "./machine-readable.ts";

export { type Message, message, messages } from "./machine-readable.ts";

export interface Artifact {
  /** The build that made it. */
  readonly build: string;
  readonly builderId?: string;
  readonly id?: string;
  readonly description?: string;
  readonly files: readonly string[];
}

/** For `packer build -machine-readable`. */
export const artifacts: Parser<Artifact[]> = (output) =>
  messages(output).map((all) =>
    byTarget(all.filter(({ type }) => type === "artifact")).flatMap(([build, said]) =>
      [...groupBy(said, ({ data }) => data[0] ?? "").values()].flatMap((lines) => {
        const values = (wanted: string): string[] =>
          lines.flatMap(({ data }) => (data[1] === wanted ? (data.at(-1) ?? []) : []));
        const [builderId] = values("builder-id");
        const [id] = values("id");
        const [description] = values("string");
        // A build that makes nothing still reports an artifact, with no builder.
        return builderId === undefined ? [] : [{ build, builderId, id, description, files: values("file") }];
      }),
    ),
  );
