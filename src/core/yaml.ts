import { createRequire } from "node:module";
import { unicodeEscape } from "./text.ts";

/** Characters that some YAML readers take for line breaks or refuse to see unescaped. */
const UNPRINTABLE = /[\u007f-\u009f\u2028\u2029\ufeff\ufffe\uffff]/g;
const PLAINLY_TEXT = /^[A-Za-z/][\w./@:=+ -]*$/;
const CLEAN_LINES = /^[!-~][ -~]*\n[ -~\n]*$/;

/** Writes YAML that means the same to YAML 1.1 and 1.2 readers: `no`, `22:22` and `<<` stay text. */
export function toYaml(value: unknown, { blocks = true } = {}): string {
  // On first use, because a refresh writes none and start-up time counts.
  const { Document, Scalar, visit }: typeof import("yaml") = createRequire(import.meta.url)("yaml");
  const document = new Document(value, { aliasDuplicateObjects: false, compat: "yaml-1.1" });
  visit(document, {
    Scalar(key, node) {
      if (typeof node.value !== "string" || PLAINLY_TEXT.test(node.value)) return;
      node.type = blocks && key !== "key" && CLEAN_LINES.test(node.value) ? Scalar.BLOCK_LITERAL : Scalar.QUOTE_DOUBLE;
    },
  });
  const text = document.toString({ lineWidth: 0, doubleQuotedAsJSON: true });
  return text.replace(UNPRINTABLE, unicodeEscape);
}
