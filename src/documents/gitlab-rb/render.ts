import { gitlabRbModel } from "../../../generated/documents/gitlab-rb.ts";
import { canonical, isRecord, mapLeaves } from "../../core/data.ts";
import type { SettingSchema } from "../../core/model.ts";
import { type Need, Text } from "../../core/text.ts";
import { resultOf } from "../validate.ts";
import { type GitlabRbSettings, unwritable } from "./builder.ts";
import { rubyString, toRuby } from "./ruby.ts";

/** Writes built settings as Ruby. A stack's secret is read from its file in /run/secrets when the Ruby runs. */
export function renderGitlabRb(settings: GitlabRbSettings): string {
  const entries = Object.entries(canonical(resultOf(settings, unwritable(settings)).unwrap()));
  const isSection = ([name, value]: [string, unknown]): boolean => {
    const schema = schemaAt(gitlabRbModel.schema, name);
    return isRecord(value) && (schema === undefined || schema.section === true);
  };
  const calls = entries
    .filter((entry) => !isSection(entry))
    .map(([name, value]) => (typeof value === "string" ? `${name} ${toRuby(value)}` : `${name}(${toRuby(value)})`));
  const sections = entries
    .filter(isSection)
    .map(([name, value]) => assignments(name, value as object, schemaAt(gitlabRbModel.schema, name)));
  return [calls, ...sections].flatMap((lines) => (lines.length > 0 ? `${lines.join("\n")}\n` : [])).join("\n");
}

/** The same Ruby, for a service's `.file()`: the service is given the secrets and handles that it mentions. */
export function gitlabRbFile(settings: GitlabRbSettings): Text {
  const needs: Need[] = [];
  mapLeaves(settings, (leaf) => {
    if (!(leaf instanceof Text)) return;
    const secrets = leaf.parts.filter((part) => typeof part === "object");
    needs.push(...leaf.needs, ...secrets.map(({ secret }) => ({ kind: "file", secret }) as const));
  });
  return new Text([renderGitlabRb(settings)], needs);
}

/** Sections are set key by key, as in GitLab's template, so that what the image has set in them stays. */
function assignments(target: string, section: object, schema: SettingSchema | undefined): string[] {
  return Object.entries(section).flatMap(([key, value]) => {
    const inner = `${target}[${rubyString(key)}]`;
    const innerSchema = schemaAt(schema, key);
    return isRecord(value) && innerSchema?.section
      ? assignments(inner, value, innerSchema)
      : `${inner} = ${toRuby(value)}`;
  });
}

function schemaAt({ properties = {} }: SettingSchema = {}, key: string): SettingSchema | undefined {
  return Object.hasOwn(properties, key) ? properties[key] : undefined;
}
