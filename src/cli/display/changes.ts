import { diffLines } from "diff";
import { count } from "../../core/names.ts";
import { indent } from "../../core/problem.ts";
import type { Change, PropertyChange } from "../pulumi/changes.ts";
import { type Colour, paint } from "../terminal.ts";

const MARKS: Readonly<Record<Change["action"], readonly [string, Colour]>> = {
  create: ["+", "green"],
  update: ["~", "yellow"],
  replace: ["±", "yellow"],
  delete: ["-", "red"],
};

/** Each changed resource with the properties that differ, and a count. It is coloured only for a stream that shows colour. */
export function formatChanges(changes: readonly Change[], stream?: NodeJS.WriteStream): string {
  if (changes.length === 0) return "No changes.";
  const marked = (action: Change["action"], text: string): string =>
    stream ? paint(MARKS[action][1], `${MARKS[action][0]} ${text}`, stream) : `${MARKS[action][0]} ${text}`;

  const property = ({ path, before, after }: PropertyChange): string => {
    if (![before, after].some((value) => typeof value === "string" && value.includes("\n"))) {
      if (before === undefined) return marked("create", `${path}: ${show(after)}`);
      return after === undefined
        ? marked("delete", `${path}: ${show(before)}`)
        : marked("update", `${path}: ${show(before)} => ${show(after)}`);
    }
    const lines = diffLines(String(before ?? ""), String(after ?? "")).flatMap(({ added, removed, value }) =>
      added || removed
        ? value
            .replace(/\n$/, "")
            .split("\n")
            .map((line) => marked(added ? "create" : "delete", line))
        : [],
    );
    return `${marked("update", `${path}:`)}\n${indent(lines.join("\n"), "    ")}`;
  };

  const blocks = changes.flatMap(({ action, kind, name, interrupts, properties }) => [
    marked(action, `${kind} ${name}${remarkOn({ action, kind, interrupts })}`),
    ...properties.map((one) => indent(property(one), "    ")),
  ]);
  const totals = Object.keys(MARKS).flatMap((action) => {
    const amount = changes.filter((change) => change.action === action).length;
    return amount > 0 ? `${amount} to ${action}` : [];
  });
  return `${blocks.join("\n")}\n\n${count(changes.length, "change")}: ${totals.join(", ")}.`;
}

function remarkOn({ action, kind, interrupts }: Pick<Change, "action" | "kind" | "interrupts">): string {
  if (action === "delete") return kind === "volume" ? " (its data is kept)" : "";
  return interrupts ? " (it will be interrupted)" : "";
}

function show(value: unknown): string {
  return value === "[secret]" ? value : JSON.stringify(value);
}
