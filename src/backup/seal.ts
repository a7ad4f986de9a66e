import { createCipheriv, createDecipheriv, randomBytes, scryptSync } from "node:crypto";

/** In base64. */
export interface Sealed {
  readonly salt: string;
  readonly iv: string;
  readonly tag: string;
  readonly data: string;
}

/** Part of the backup's format. */
const CIPHER = "aes-256-gcm";
const keyFor = (passphrase: string, salt: Buffer): Buffer =>
  scryptSync(passphrase, salt, 32, { N: 2 ** 15, r: 8, p: 3, maxmem: 2 ** 26 });

export function seal(values: Readonly<Record<string, string>>, passphrase: string): Sealed {
  const salt = randomBytes(16);
  const iv = randomBytes(12);
  const cipher = createCipheriv(CIPHER, keyFor(passphrase, salt), iv);
  const data = Buffer.concat([cipher.update(JSON.stringify(values)), cipher.final()]);
  const text = (bytes: Buffer): string => bytes.toString("base64");
  return { salt: text(salt), iv: text(iv), tag: text(cipher.getAuthTag()), data: text(data) };
}

/** Nothing, if the passphrase is not the right one. */
export function unseal({ salt, iv, tag, data }: Sealed, passphrase: string): Record<string, string> | undefined {
  const bytes = (text: string): Buffer => Buffer.from(text, "base64");
  try {
    const decipher = createDecipheriv(CIPHER, keyFor(passphrase, bytes(salt)), bytes(iv)).setAuthTag(bytes(tag));
    return JSON.parse(Buffer.concat([decipher.update(bytes(data)), decipher.final()]).toString());
  } catch {
    return undefined;
  }
}
