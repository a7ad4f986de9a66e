import type { Parser } from "./json.ts";
import { byTarget, messages } from "./machine-readable.ts";

export { type Message, message, messages } from "./machine-readable.ts";

export interface Machine {
  readonly name: string;
  readonly provider?: string;
  /** Such as `running`, `poweroff` or `not_created`. */
  readonly state?: string;
}

export interface Box {
  readonly name: string;
  readonly provider?: string;
  readonly version?: string;
}

/** For `vagrant status --machine-readable`. */
export const status: Parser<Machine[]> = (output) =>
  messages(output).map((all) =>
    byTarget(all).map(([name, said]) => {
      const field = (wanted: string): string | undefined => said.find(({ type }) => type === wanted)?.data[0];
      return { name, provider: field("provider-name"), state: field("state") };
    }),
  );

/** For `vagrant box list --machine-readable`, where each box's lines follow its name. */
export const boxes: Parser<Box[]> = (output) =>
  messages(output).map((all) =>
    all.flatMap(({ type, data: [name = ""] }, index) => {
      const field = (wanted: string): string | undefined =>
        all.slice(index).find((later) => later.type === wanted)?.data[0];
      return type === "box-name" ? [{ name, provider: field("box-provider"), version: field("box-version") }] : [];
    }),
  );
