import { createHash } from "node:crypto";

/** A proxy works a hash out anew for every request, so more would slow each page down. */
const COST = 8;
/** The forms that `htpasswd` writes. */
const HASH = /^(\$(2[abxy]?|apr1|1)\$.+\$.+|\{SHA\}.+=)\s*$/;

/** Its salt follows from `name`, since a new one at each run would make every deploy a change. */
export async function hashPassword(password: string, name: string): Promise<string> {
  if (HASH.test(password)) return password;
  const { encodeBase64, hash } = await import("bcryptjs");
  const salt = encodeBase64(createHash("sha256").update(name).digest(), 16);
  return hash(password, `$2y$${String(COST).padStart(2, "0")}$${salt}`);
}
