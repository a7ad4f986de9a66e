import { Scalar, YAMLSeq } from "yaml";
import { canonical, mapLeaves } from "../../core/data.ts";
import { toYaml } from "../../core/yaml.ts";
import { type Pipeline, Reference } from "./model.ts";

/** Writes a built pipeline as `.gitlab-ci.yml`. Keys keep their order, which names the jobs of a matrix. */
export function renderPipeline(pipeline: Pipeline): string {
  const tagged = mapLeaves(canonical(pipeline, { sorted: false }), (leaf) =>
    leaf instanceof Reference ? tagOf(leaf) : leaf,
  );
  const { spec, ...rest } = tagged as Record<string, unknown>;
  const body = Object.entries(rest).map(([key, value]) => toYaml({ [key]: value }));
  return (spec === undefined ? "" : `${toYaml({ spec })}---\n`) + body.join("\n");
}

function tagOf({ path }: Reference): YAMLSeq {
  return Object.assign(new YAMLSeq(), { tag: "!reference", flow: true, items: path.map((step) => new Scalar(step)) });
}
