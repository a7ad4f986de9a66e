import { hkdfSync, randomBytes } from "node:crypto";

const ALPHABET = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789";

/** The one value from which all of a stack's generated secrets follow. */
export function newSeed(): string {
  return randomBytes(32).toString("hex");
}

/** Users' data is locked with what this returns, so it must never change. A test pins it. */
export function deriveBytes(seed: string, name: string, length: number, rotation = 0): Buffer {
  return Buffer.from(hkdfSync("sha256", seed, "homeport/1", `${name}/${rotation}`, length));
}

/** Letters and digits only, which every format and URL takes as they are. */
export function derivePassword(seed: string, name: string, length: number, rotation = 0): string {
  const bytes = deriveBytes(seed, name, length * 4, rotation);
  return Array.from({ length }, (_, index) => ALPHABET[bytes.readUInt32BE(index * 4) % ALPHABET.length]).join("");
}
