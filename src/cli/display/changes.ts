import { diffLines } from "diff";
import type { PropertyChange } from "../../core/differences.ts";
import { count } from "../../core/names.ts";
import { indent } from "../../core/problem.ts";
import type { Change } from "../../pulumi/driver/changes.ts";
import { type Colour, paint } from "../terminal.ts";
import { withRoutes } from "./routes.ts";

const MARKS: Readonly<Record<Change["action"], readonly [string, Colour]>> = {
  create: ["+", "green"],
  update: ["~", "yellow"],
  replace: ["±", "yellow"],
  delete: ["-", "red"],
};

const DERIVED = /^exclusiveVolumes\b/;
/** Of a network. One that exists keeps its addresses. */
const SIZE_IF_MADE_ANEW = "isSmall";

/** Each changed resource with the properties that differ, and a count. It is coloured only for a stream that shows colour. */
export function formatChanges(changes: readonly Change[], stream?: NodeJS.WriteStream, stack?: string): string {
  if (changes.length === 0) return "No changes.";
  const marked = (action: Change["action"], text: string): string =>
    stream ? paint(MARKS[action][1], `${MARKS[action][0]} ${text}`, stream) : `${MARKS[action][0]} ${text}`;

  const property = ({ path, before, after }: PropertyChange): string => {
    // A fingerprint stands for something outside the service's settings: a file, a network, or a service that it follows.
    const outside = /^fingerprints\.(.+)/.exec(path)?.[1];
    if (outside) return marked("update", `${outside} has changed`);
    if (/^adapt\b/.test(path)) return marked("update", "how its data is checked before it starts");
    if (path.startsWith("startFirst")) return marked("update", describeRollout(before, after));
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

  const blocks = changes.flatMap((change) => [
    marked(change.action, `${change.title ?? `${change.kind} ${change.name}`}${remarkOn(change)}`),
    ...withRoutes(worthShowing(change.properties)).map((one) => indent(property(one), "    ")),
  ]);
  const totals = ["adopt", ...Object.keys(MARKS)].flatMap((verb) => {
    const amount = changes.filter((change) => verbFor(change) === verb).length;
    return amount > 0 ? `${amount} to ${verb}` : [];
  });
  return `${blocks.join("\n")}\n\n${count(changes.length, "change")}${stack ? ` in ${stack}` : ""}: ${totals.join(", ")}.`;
}

/** Its value is the proxy's command for moving a route, which says nothing to a user. */
function describeRollout(before: unknown, after: unknown): string {
  if (before === undefined) return "now replaced with no downtime";
  return after === undefined ? "no longer replaced with no downtime" : "how its routes are moved has changed";
}

function verbFor({ action, adoption }: Change): string {
  return action === "create" && adoption ? "adopt" : action;
}

function remarkOn({ action, kind, interrupts, adoption, hasVanished, properties }: Change): string {
  if (properties.length > 0 && worthShowing(properties).length === 0) return " (it stays as it is)";
  if (adoption && !adoption.reason && action === "update") return " (its container stays)";
  if (adoption)
    return adoption.reason ? ` (exists, and is ${adoption.effect}: ${adoption.reason})` : " (adopted as it is)";
  if (action === "delete") return kind === "volume" && !hasVanished ? " (its data is kept)" : "";
  return interrupts ? " (it will be interrupted)" : "";
}

/** What follows from other settings is shown only where nothing else explains the change. */
function worthShowing(properties: readonly PropertyChange[]): readonly PropertyChange[] {
  const shown = properties.filter(({ path }) => path !== SIZE_IF_MADE_ANEW && path !== "adapt.files");
  const own = shown.filter(({ path }) => !DERIVED.test(path));
  return own.length > 0 ? own : shown;
}

function show(value: unknown): string {
  return value === "[secret]" ? value : JSON.stringify(value);
}
