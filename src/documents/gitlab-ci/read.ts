import { type CollectionTag, isSeq, type ScalarTag, type Tags } from "yaml";
import { isRecord } from "../../core/data.ts";
import { assertOptions } from "../../core/options.ts";
import { HomeportError } from "../../core/problem.ts";
import type { Result } from "../../core/result.ts";
import { readText } from "../../core/text-file.ts";
import { type ParsedYaml, parseYamlDocuments } from "../../core/yaml-read.ts";
import { attempt, placed, type SourceFile, yamlSource } from "../source-file.ts";
import { TARGET_SCHEMA, type Target } from "../validate.ts";
import { type BuiltPipeline, pipeline } from "./builder.ts";
import { type Pipeline, Reference } from "./model.ts";

const REFERENCE: CollectionTag = {
  tag: "!reference",
  collection: "seq",
  resolve: (list) => new Reference((isSeq(list) ? list.toJSON() : []).map(String)),
};

/** Ruby reads YAML 1.1, which has more words for true and false, and in which a leading zero means octal. */
const RUBY_SCALARS: ScalarTag[] = [
  { test: /^(yes|on|true)$/i, tag: "tag:yaml.org,2002:bool", resolve: () => true },
  { test: /^(no|off|false)$/i, tag: "tag:yaml.org,2002:bool", resolve: () => false },
  { test: /^0[0-7]+$/, tag: "tag:yaml.org,2002:int", resolve: (digits: string) => Number.parseInt(digits, 8) },
  { test: /^0\d+$/, tag: "tag:yaml.org,2002:str", resolve: (digits: string) => digits },
].map((tag) => ({ ...tag, default: true }));

/** Reads a `.gitlab-ci.yml` as GitLab does. Anchors are filled in, and included files are not read. */
export function readPipeline(file: string, target: Target = {}): Result<BuiltPipeline, HomeportError> {
  return attempt(() => {
    assertOptions("readPipeline()", target, TARGET_SCHEMA);
    const { document, warnings } = loadPipeline(file, target);
    return { document, warnings };
  });
}

export function loadPipeline(file: string, target: Target = {}): BuiltPipeline & { readonly source: SourceFile } {
  const dialect = { uniqueKeys: false, customTags: (tags: Tags) => [...RUBY_SCALARS, ...tags, REFERENCE] };
  const [first, second] = parseYamlDocuments(readText(file), file, dialect) as [ParsedYaml, ParsedYaml?];
  const header = second && isRecord(first.value) && "spec" in first.value ? first.value : undefined;
  const body = header && second ? second : first;
  if (!isRecord(body.value)) {
    throw new HomeportError({ message: "this is not a pipeline: it does not consist of jobs", place: { file } });
  }
  const source = yamlSource(body);
  const { document, violations, warnings } = pipeline({ ...header, ...body.value } as Pipeline).check(target);
  if (violations.length > 0) throw new HomeportError(placed(source, violations));
  return { document, warnings: placed(source, warnings), source };
}
