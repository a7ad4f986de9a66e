import { createDecipheriv, pbkdf2 } from "node:crypto";
import { resolve } from "node:path";
import { promisify } from "node:util";
import { memoized } from "../core/data.ts";
import { displayPath, HomeportError } from "../core/problem.ts";
import { readExactly } from "../core/text-file.ts";
import { findBackend, findPassphraseFile } from "./backend.ts";
import type { Decrypt } from "./config-files.ts";
import type { Project } from "./project.ts";

/** Pulumi's `encryptionsalt`: the key's salt, and then a known word that is encrypted with the key. */
const SALT = /^v1:([^:]+):(v1:[^:]+:[^:]+)$/;
/** A nonce, and the encrypted text with its tag. */
const CIPHERTEXT = /^v1:([^:]+):([^:]+)$/;
const ITERATIONS = 1_000_000;
const TAG_LENGTH = 16;

interface Passphrase {
  readonly value: string;
  readonly source: string;
}

/** Throws if the stack's passphrase is missing or wrong. It needs neither Pulumi nor state, and makes nothing. */
export async function checkPassphrase(project: Project, stack: string): Promise<void> {
  const { encryptionSalt } = project.settings(stack);
  // A cloud backend can do without one.
  if (encryptionSalt === undefined && (await findBackend(project)).isCloud) return;
  const passphrase = findPassphrase(project, stack);
  if (encryptionSalt === undefined || !passphrase) return;
  const file = project.settingsFile(stack);
  // Another format is for Pulumi to judge.
  if (!SALT.test(encryptionSalt) || (await decrypterFor(project, stack, encryptionSalt))) return;
  throw new HomeportError({
    message: `the passphrase in ${passphrase.source} does not open ${displayPath(file)}`,
    hint: "Use the one that the stack was made with.",
  });
}

export function findPassphrase(project: Project, stack: string): Passphrase | undefined {
  const { PULUMI_CONFIG_PASSPHRASE: value, PULUMI_CONFIG_PASSPHRASE_FILE: ownFile } = process.env;
  // Even an empty value wins over the file, as it does for Pulumi.
  if (value !== undefined) return { value, source: "PULUMI_CONFIG_PASSPHRASE" };
  const file = ownFile ? resolve(project.folder, ownFile) : findPassphraseFile(project, stack);
  return file === undefined ? undefined : { value: readExactly(file).trim(), source: displayPath(file) };
}

/** Nothing, if there is no passphrase, or if it is not the one that `encryptionSalt` was made with. */
export async function decrypterFor(
  project: Project,
  stack: string,
  encryptionSalt: unknown,
): Promise<Decrypt | undefined> {
  const [, salt, knownWord] = SALT.exec(String(encryptionSalt)) ?? [];
  const passphrase = salt && findPassphrase(project, stack);
  if (!passphrase || !knownWord) return undefined;
  const key = await keysOf(passphrase.value)(salt);
  try {
    decrypt(key, knownWord);
    return (ciphertext) => decrypt(key, ciphertext);
  } catch {
    return undefined;
  }
}

/** Making a key is slow on purpose, and config and state share one. */
const keysOf = memoized((passphrase) =>
  memoized((salt) => promisify(pbkdf2)(passphrase, Buffer.from(salt, "base64"), ITERATIONS, 32, "sha256")),
);

function decrypt(key: Buffer, ciphertext: string): string {
  const [, nonce = "", body = ""] = CIPHERTEXT.exec(ciphertext) ?? [];
  const sealed = Buffer.from(body, "base64");
  const decipher = createDecipheriv("aes-256-gcm", key, Buffer.from(nonce, "base64"), { authTagLength: TAG_LENGTH });
  decipher.setAuthTag(sealed.subarray(-TAG_LENGTH));
  return Buffer.concat([decipher.update(sealed.subarray(0, -TAG_LENGTH)), decipher.final()]).toString();
}
