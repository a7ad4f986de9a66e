import { Masker } from "./mask.ts";

export { MASK } from "./mask.ts";
export { escapeRegExp } from "./spellings.ts";

export function redactor(secrets: Iterable<string>): (text: string) => string {
  const own = new Masker({ isStrict: true }).hide(secrets);
  return (text) => own.mask(text);
}
